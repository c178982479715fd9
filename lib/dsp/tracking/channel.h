#pragma once

#include "dsp/acquisition/peak.h"
#include "dsp/alignment/antenna_log.h"
#include "dsp/alignment/delay_lines.h"
#include "dsp/correlation/correlator.h"
#include "dsp/input/sample_window.h"
#include "dsp/tracking/carrier_loop.h"
#include "dsp/tracking/epoch_log.h"
#include "dsp/tracking/lock_detector.h"
#include "dsp/tracking/range_counter.h"
#include "dsp/tracking/symbol_sync.h"

namespace gr::gnss_integrity::dsp {

/*!
 * \brief Tracks one satellite.
 *
 * The loops follow the best combination of all antennas, and every antenna is correlated
 * with that one replica, so their relative phases survive in the taps.
 */
class channel
{
public:
    /*! `found` describes the signal at `found_sample`; tracking starts from `from_sample`. */
    channel(const receiver_config& config,
            const peak& found,
            int64_t found_sample,
            int64_t from_sample,
            int track);

    /*! Must precede the first epoch. */
    void set_noise(const noise_factors& noise);

    int64_t epoch_start() const { return d_start; }
    int64_t epoch_end() const { return d_start + static_cast<int64_t>(epoch_samples()) + 2; }

    /*! Correlates one epoch into `taps`. */
    void track_epoch(correlator& kernel, const sample_window& window, cfloat* taps);
    /*! Moves on, unseen, to the first epoch that starts at or after `sample`. */
    void coast_to(int64_t sample);
    /*! The input skipped this many samples. */
    void skip(double lost_samples);
    /*! From here on, each antenna is later by so many samples. */
    void realign(const sample_counts& shifts);
    void end_frame();
    /*! What came before a break says nothing about the next one. */
    void forget_epochs() { d_epochs.clear(); }
    void set_phase_diffusion(double diffusion) { d_carrier.set_phase_diffusion(diffusion); }

    /*! The carrier loop has settled half a cycle an epoch away from the signal. */
    bool in_false_lock() const;
    const epoch_log& epochs() const { return d_epochs; }
    const antenna_log& antennas() const { return d_antennas; }
    const lock_detector& lock() const { return d_lock; }
    slot_status status(int64_t at_sample) const;
    peak as_peak(int64_t at_sample) const;
    /*! `time_s` is the time of that sample. Each symbol is handed out once. */
    slot_observables observe(int64_t at_sample, double time_s);

private:
    double epoch_samples() const;
    void advance(int64_t epochs);
    void delay_by(double samples);
    /*! The antennas' best combination at each of `d_taps`. */
    std::array<cdouble, 5> combine(const cfloat* taps) const;
    void correct_code(const std::array<cdouble, 5>& combined, double error_chips, double variance);
    void log_antennas(const cfloat* taps);
    void add_to_symbol(cdouble prompt, const correlator& kernel, double snr);

    const receiver_config& d_config;
    code_tables d_code;
    std::optional<code_tables> d_data_code;
    int d_prn;
    int d_track;
    // Integer and fraction are apart, so that precision does not decay over weeks.
    int64_t d_start;
    double d_start_fraction = 0;
    double d_if_phase_cycles = 0;
    int64_t d_periods = 0;    //!< before the coming epoch
    double d_first_if_cycles; //!< of the input, where `d_if_phase_cycles` was zero
    int d_symbol_epochs;
    symbol_sync d_symbols;
    range_counter d_ranges;

    carrier_loop d_carrier;
    kalman_loop<2> d_delay; //!< chips, and chips a second beyond the carrier's aiding
    double d_corrected_chips = 0;
    lock_detector d_lock;
    epoch_log d_epochs;
    antenna_log d_antennas;
    std::array<float, max_antennas> d_noise_scales{};

    /*! Very early, early, prompt, late, very late. */
    std::array<int, 5> d_taps{};
    std::array<double, 5> d_tap_power{};
    int d_tap_power_epochs = 0;

    antenna_vector d_signature; //!< in the input's units, once the noise is known
    antenna_vector d_signature_sum{};
    antenna_vector d_weights{}; //!< combine the antennas to unit noise
    double d_array_gain = 0;
};

} // namespace gr::gnss_integrity::dsp
