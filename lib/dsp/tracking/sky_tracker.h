#pragma once

#include "dsp/acquisition/background_search.h"
#include "dsp/alignment/alignment_monitor.h"
#include "dsp/input/noise_meter.h"
#include "dsp/tracking/channel.h"
#include "dsp/tracking/continuity_monitor.h"
#include "dsp/tracking/oscillator_noise.h"

#include <deque>
#include <limits>
#include <memory>

namespace gr::gnss_integrity::dsp {

/*! The correlator bank without GNU Radio: slices in, frames out. */
class sky_tracker
{
public:
    using frame_bytes = std::vector<std::byte>;

    /*! `stop_requested` is asked while a replay waits for a search, and cuts that short.
     * `lines` are those that the samples have passed through, if it is to align the antennas. */
    sky_tracker(receiver_config config,
                bool live,
                std::function<bool()> stop_requested = {},
                std::shared_ptr<delay_lines> lines = {});

    void add(const slice& samples);
    /*! The input has ended: completes the last frame, which may be empty. */
    void finish();
    void cancel_search() { d_search.cancel(); }
    void set_start_utc(double seconds) { d_start_utc_s = seconds; }
    void set_lasting_flags(uint32_t flags) { d_lasting_flags = flags; }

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

    void start_from_held_slices();
    void track(const slice& samples);
    void handle_interruptions(const slice& samples);
    void realign(const slice& samples);
    void run_epochs();
    void check_continuity(const slice& samples);
    void follow_oscillator();
    void handle_break(continuity_monitor::finding found);
    void release_unrecovered();
    void adopt(const std::vector<peak>& peaks, int64_t found_sample, int64_t from_sample);
    void release(slot& place);
    void end_frame(bool last);
    std::vector<peak> tracked(int64_t at_sample) const;
    alignment_monitor::tracked_sky sky_for_alignment() const;

    const receiver_config d_config;
    const frame_layout d_layout;
    correlator d_correlator;
    sample_window d_window;
    noise_meter d_meter;
    std::optional<noise_factors> d_noise;
    std::vector<slot> d_slots;
    background_search d_search;
    int d_next_track = 1;

    // A replay waits for its first search, so that tracking starts at the first sample.
    std::optional<snapshot_builder> d_first_snapshot;
    std::vector<slice> d_held_slices;

    frame_bytes d_frame;
    frame_header d_header{};
    std::vector<cfloat> d_spare_taps;
    int64_t d_frame_start = 0;
    int d_frame_slices = 0;
    double d_lost_s = 0;
    double d_start_utc_s;
    uint32_t d_lasting_flags = 0;
    int64_t d_settled_sample = 0;
    int64_t d_blanked_until = std::numeric_limits<int64_t>::min();
    continuity_monitor d_continuity;
    oscillator_noise d_oscillator;
    std::optional<int64_t> d_recovery_sample;
    continuity_monitor::logs d_epoch_logs;
    std::optional<alignment_monitor> d_alignment;
};

} // namespace gr::gnss_integrity::dsp
