#pragma once

#include "dsp/acquisition/handover.h"
#include "dsp/input/noise_meter.h"
#include "dsp/tracking/family_tracker.h"

#include <limits>

namespace gr::gnss_integrity::dsp {

/*! What joins a bank to the blocks around it. Each may be empty. */
struct bank_links {
    /*! Those that the samples have passed through, if it is to align the antennas. */
    std::shared_ptr<delay_lines> lines;
    std::shared_ptr<handover> to_other_band;
    std::shared_ptr<handover> from_other_band;
};

/*!
 * \brief The correlator bank without GNU Radio: one band's slices in, each family's frames out.
 *
 * The families share the samples, their noise and their alignment. The first one finds the
 * receiver's clock, and narrows the others' searches.
 */
class sky_tracker
{
public:
    /*! `stop_requested` is asked while a replay waits for a search, and cuts that short. */
    sky_tracker(std::vector<receiver_config> families,
                bool live,
                std::function<bool()> stop_requested = {},
                bank_links links = {});

    void add(const slice& samples);
    /*! The input has ended: completes the last frame, which may be empty. */
    void finish();
    void cancel_search();
    void set_start_utc(double seconds) { d_start_utc_s = seconds; }
    void set_lasting_flags(uint32_t flags) { d_lasting_flags = flags; }

    /*! Completed frames, oldest first, for the caller to take. Every family has as many. */
    auto& frames(std::size_t family = 0) { return d_families[family].frames; }
    const auto& frames(std::size_t family = 0) const { return d_families[family].frames; }

private:
    void start_from_held_slices();
    void track(const slice& samples);
    void note_interruptions(const slice& samples);
    void check_continuity(const slice& samples);
    void aid(std::size_t family);
    void end_frame(bool last);
    double time_s() const { return d_window.end_sample() / d_configs[0].sample_rate_hz; }

    const std::vector<receiver_config> d_configs;
    const int d_slice_samples;
    const bool d_live;
    const std::function<bool()> d_stop_requested;
    const bank_links d_links;
    sample_window d_window;
    noise_meter d_meter;
    std::deque<family_tracker> d_families;
    std::optional<alignment_monitor> d_alignment;

    // A replay waits for its first search, so that tracking starts at the first sample.
    std::vector<snapshot_builder> d_first_snapshots;
    std::vector<slice> d_held_slices;

    frame_header d_header{};
    int64_t d_frame_start = 0;
    int d_frame_slices = 0;
    double d_lost_s = 0;
    double d_start_utc_s = std::numeric_limits<double>::quiet_NaN();
    uint32_t d_lasting_flags = 0;
    int64_t d_settled_sample = 0;
    int64_t d_blanked_until = std::numeric_limits<int64_t>::min();
};

} // namespace gr::gnss_integrity::dsp
