#pragma once

#include "dsp/alignment/antenna_comparison.h"
#include "dsp/alignment/antenna_states.h"
#include "dsp/alignment/offset_search.h"

#include <functional>
#include <future>
#include <memory>

namespace gr::gnss_integrity::dsp {

/*!
 * \brief Finds offsets between the antennas in the tracked satellites, and removes them.
 *
 * It sets the delay lines ahead of the bank. A suspicion is measured on fresh samples, and so is
 * the result of each correction, until nothing is left. Till then the frames are flagged.
 */
class alignment_monitor
{
public:
    struct tracked_sky {
        sky_logs logs;
        std::vector<peak> peaks;
    };

    alignment_monitor(const receiver_config& config,
                      bool live,
                      std::shared_ptr<delay_lines> lines,
                      std::function<tracked_sky()> tracked);

    /*! The bank has taken in the samples up to here, which may be more than it has tracked. */
    void set_read_sample(int64_t sample) { d_read_sample = sample; }
    /*! Call before tracking a slice: how much later each antenna is from its first sample on. */
    std::optional<sample_counts> shifts_at(int64_t sample);
    /*! Call after tracking a slice. While the level jumps, an antenna may only seem deaf. */
    void add(const slice& samples, bool level_is_steady);
    /*! The satellites have all changed at once: did that happen on only some antennas? */
    bool accounts_for_break();
    /*! An offset is suspected or being removed. */
    bool busy() const { return d_stage != stage::watching && !d_routine; }
    void report(frame_header& header);

private:
    enum class stage { watching, collecting, searching, shifting };

    using antenna_peaks = std::array<std::optional<std::vector<peak>>, max_antennas>;

    void choose_reference(const sky_logs& sky);
    bool is_compared(int antenna) const;
    void watch(bool with_symbols);
    bool departs(int antenna, const peak_comparison& peaks, double deviations) const;
    int whole_offset(int antenna, double delay_samples) const;
    void suspect(int antenna, const sky_logs& sky);
    void measure();
    void finish_search();
    void correct();
    int unmoved_offset() const;

    const receiver_config& d_config;
    bool d_live;
    std::shared_ptr<delay_lines> d_lines;
    std::function<tracked_sky()> d_tracked;
    antenna_states d_antennas;
    int64_t d_now_sample = 0;
    int64_t d_read_sample = 0;
    int64_t d_slices = 0;
    int d_reference = 0;

    stage d_stage = stage::watching;
    bool d_routine = false; //!< another try at an antenna that was set aside
    bool d_flagged = false;
    int d_corrections = 0;
    int d_unmoved = 0; //!< the antenna that stayed nearest to the tracked peaks
    std::optional<snapshot_builder> d_snapshot;
    std::array<symbol_comparison, max_antennas> d_symbols{};
    sample_counts d_offsets{};
    sample_counts d_shifts{};
    int64_t d_shift_sample = 0;
    int64_t d_fresh_sample = 0;
    double d_fresh_span_s = 0;
    std::future<antenna_peaks> d_search;
};

} // namespace gr::gnss_integrity::dsp
