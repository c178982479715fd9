#pragma once

#include "dsp/acquisition/background_search.h"
#include "dsp/alignment/alignment_monitor.h"
#include "dsp/tracking/channel.h"
#include "dsp/tracking/continuity_monitor.h"
#include "dsp/tracking/oscillator_noise.h"

#include <deque>
#include <memory>

namespace gr::gnss_integrity::dsp {

/*! Finds and tracks the satellites of one family of codes, in samples that all families share. */
class family_tracker
{
public:
    using frame_bytes = std::vector<std::byte>;

    family_tracker(const receiver_config& config,
                   const sample_window& window,
                   bool live,
                   std::function<bool()> stop_requested);

    /*! How far back in the window an epoch reaches. */
    static int history_samples(const receiver_config& config);

    /*! Tracks what is in a snapshot from the first sample. Returns whether samples are missing. */
    bool start_from(const snapshot& points);
    bool has_noise() const { return d_noise.has_value(); }
    void set_noise(const antenna_matrix& prompt_noise);

    /*! These are the steps for each slice, in their order. */
    void ride_out(const slice& samples);
    void realign(const sample_counts& shifts, int64_t now_sample);
    void run_epochs(int64_t blanked_until);
    continuity_monitor::finding check_continuity(const slice& samples, bool aligning);
    void handle_break(continuity_monitor::finding found);
    void search(const slice& samples);

    /*! Where the frame that is being filled takes the input's spectrum. */
    float* spectrum() { return reinterpret_cast<float*>(&d_frame[d_layout.spectrum_offset]); }
    /*! `prompt_noise` is that of the frame, if it was measured. */
    void end_frame(frame_header header, const std::optional<antenna_matrix>& prompt_noise);

    bool level_is_steady() const { return d_continuity.level_is_steady(); }
    alignment_monitor::tracked_sky sky_for_alignment() const;
    search_aid as_aid() const;
    background_search& searcher() { return d_search; }

    /*! Completed frames, oldest first, for the caller to take. */
    std::deque<frame_bytes> frames;

private:
    struct slot {
        std::unique_ptr<channel> tracker;
        int epochs_in_frame = 0;
        /*! Its signal over noise before a break, until a search has found it in place. */
        std::optional<double> snr_before_break;

        bool is_trusted() const { return tracker && !snr_before_break; }
    };

    void follow_oscillator();
    void release_unrecovered();
    void adopt(const std::vector<peak>& peaks, int64_t found_sample, int64_t from_sample);
    void release(slot& place);
    std::vector<peak> tracked(int64_t at_sample) const;

    const receiver_config& d_config;
    const sample_window& d_window;
    const frame_layout d_layout;
    correlator d_correlator;
    std::optional<noise_factors> d_noise;
    std::vector<slot> d_slots;
    background_search d_search;
    int d_next_track = 1;

    frame_bytes d_frame;
    std::vector<cfloat> d_spare_taps;
    int64_t d_frame_start = 0;
    bool d_vanished = false;
    continuity_monitor d_continuity;
    oscillator_noise d_oscillator;
    std::optional<int64_t> d_recovery_sample;
    continuity_monitor::logs d_epoch_logs;
};

} // namespace gr::gnss_integrity::dsp
