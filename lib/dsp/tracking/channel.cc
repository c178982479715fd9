#include "dsp/tracking/channel.h"

#include <algorithm>
#include <cmath>

namespace gr::gnss_integrity::dsp {

namespace {

enum tap_role { very_early, early, on_time, late, very_late };

// A loop about 0.25 Hz wide at 30 dB-Hz and 2 Hz wide at 45.
constexpr kalman_loop<2>::vector delay_diffusion{2e-4, 1e-5};
constexpr double side_peak_chips = 0.55;
constexpr double side_peak_test_s = 0.06;
// Derived: noise alone is then five deviations short of passing for a false lock.
constexpr int false_lock_epochs = 40;
// The mean cosine of twice the phase error, below which cycles may slip.
constexpr double least_phase_lock = 0.6;

int nearest_tap(const receiver_config& config, double offset_chips)
{
    const auto& taps = config.tap_offsets_chips;
    return std::min_element(taps.begin(),
                            taps.end(),
                            [&](double a, double b) {
                                return std::abs(a - offset_chips) < std::abs(b - offset_chips);
                            }) -
           taps.begin();
}

void normalise(antenna_vector& vector, double length_squared)
{
    for (cdouble& value : vector) {
        value /= std::sqrt(std::max(length_squared, 1e-300));
    }
}

} // namespace

channel::channel(const receiver_config& config,
                 const peak& found,
                 int64_t found_sample,
                 int64_t from_sample,
                 int track)
    : d_config(config), d_code(config.replica(found.prn)), d_prn(found.prn), d_track(track),
      d_start(found_sample),
      d_first_if_cycles(
          std::fmod(static_cast<double>(found_sample) * config.if_hz / config.sample_rate_hz, 1.0)),
      d_symbol_epochs(config.epochs_per_symbol_of(found.prn)), d_symbols(d_symbol_epochs),
      d_carrier(config, found.doppler_hz), d_delay(delay_diffusion),
      d_lock(found.cn0_dbhz, config.antenna_count, config.epoch_s),
      d_antennas(config.antenna_count), d_signature(found.signature)
{
    if (!config.data_replicas.empty()) {
        d_data_code.emplace(config.data_replicas[config.index_of(found.prn)]);
    }
    const double spacing = config.tracking_offset_chips;
    const std::array offsets{-side_peak_chips, -spacing, 0.0, spacing, side_peak_chips};
    std::transform(offsets.begin(), offsets.end(), d_taps.begin(), [&](double offset) {
        return nearest_tap(config, offset);
    });
    // The rate is uncertain enough to ride out a mirrored spectrum, where aiding pulls the wrong
    // way.
    const double aiding_chips_s =
        (code_rate_ratio(config, found.doppler_hz) - 1) * config.chip_rate_hz();
    d_delay.set_uncertainty({0.1, 0.3 + std::min(std::abs(aiding_chips_s), 3.0) / 2});
    delay_by(-found.code_phase_chips / config.code_chips * epoch_samples());
    coast_to(from_sample);
    d_carrier.forget_phase();
}

void channel::set_noise(const noise_factors& noise)
{
    const int antennas = d_config.antenna_count;
    const auto deviation = [&](int antenna) {
        return std::sqrt(noise.covariance[antenna][antenna].real());
    };
    if (d_array_gain == 0) {
        for (int antenna = 0; antenna < antennas; ++antenna) {
            d_signature[antenna] *= deviation(antenna);
        }
        normalise(d_signature, inner(d_signature, d_signature).real());
    }
    d_weights = times(noise.inverse, d_signature);
    const double combined = inner(d_signature, d_weights).real();
    normalise(d_weights, combined);
    double mean_alone = 0;
    for (int antenna = 0; antenna < antennas; ++antenna) {
        d_noise_scales[antenna] = static_cast<float>(1 / deviation(antenna));
        mean_alone += std::norm(d_signature[antenna] / deviation(antenna)) / antennas;
    }
    d_array_gain = combined / mean_alone;
}

double channel::epoch_samples() const
{
    const double ratio = code_rate_ratio(d_config, d_carrier.doppler_hz()) -
                         d_delay.state[1] / d_config.chip_rate_hz();
    return d_config.epoch_samples() / ratio;
}

void channel::delay_by(double samples)
{
    const double whole = std::floor(d_start_fraction + samples);
    d_start_fraction += samples - whole;
    d_start += static_cast<int64_t>(whole);
    d_if_phase_cycles =
        std::fmod(d_if_phase_cycles + whole * d_config.if_hz / d_config.sample_rate_hz, 1.0);
}

void channel::advance(int64_t epochs)
{
    const double samples =
        epochs * epoch_samples() + d_delay.state[0] * d_config.samples_per_chip();
    const double seconds = samples / d_config.sample_rate_hz;
    d_corrected_chips += d_delay.state[0];
    d_periods += epochs;
    delay_by(samples);
    d_carrier.predict(seconds, epochs);
    d_delay.predict(seconds);
    d_delay.state[0] = 0; // epoch_samples has already applied the rate
}

void channel::coast_to(int64_t sample)
{
    while (d_start < sample) {
        advance(1);
    }
    d_epochs.clear();
    d_antennas.clear();
}

void channel::skip(double lost_samples)
{
    delay_by(-lost_samples);
    d_symbols.restart();
    d_carrier.forget_phase();
}

void channel::realign(const sample_counts& shifts)
{
    // The loops have followed the antennas that heard it best, and start anew from one of those.
    int best = 0;
    for (int antenna = 1; antenna < d_config.antenna_count; ++antenna) {
        if (d_antennas.power(antenna, slices_per_frame) >
            d_antennas.power(best, slices_per_frame)) {
            best = antenna;
        }
    }
    d_signature = d_signature_sum = d_weights = {};
    d_signature[best] = 1;
    d_weights[best] = d_noise_scales[best];
    d_delay.set_uncertainty({0.3, 1});
    skip(-shifts[best]);
}

std::array<cdouble, 5> channel::combine(const cfloat* taps) const
{
    std::array<cdouble, 5> combined{};
    for (int antenna = 0; antenna < d_config.antenna_count; ++antenna) {
        for (std::size_t role = 0; role < combined.size(); ++role) {
            combined[role] += std::conj(d_weights[antenna]) *
                              cdouble(taps[antenna * d_config.tap_count() + d_taps[role]]);
        }
    }
    return combined;
}

void channel::track_epoch(correlator& kernel, const sample_window& window, cfloat* taps)
{
    const double length = epoch_samples();
    const double doppler = d_carrier.doppler_hz() / d_config.sample_rate_hz;
    const double phase =
        d_if_phase_cycles + d_carrier.phase_cycles() - doppler * (d_start_fraction + length / 2);
    kernel.correlate(
        window.at(d_start),
        d_code,
        {d_start_fraction, length, phase, d_config.if_hz / d_config.sample_rate_hz + doppler},
        taps,
        d_data_code ? &*d_data_code : nullptr);

    const auto combined = combine(taps);
    const cdouble prompt = combined[on_time];
    for (int antenna = 0; antenna < d_config.antenna_count; ++antenna) {
        d_signature_sum[antenna] +=
            cdouble(taps[antenna * d_config.tap_count() + d_taps[on_time]]) * std::conj(prompt);
    }
    const double snr = d_lock.snr();
    d_lock.add_epoch(std::norm(prompt));
    double beside = 0;
    for (const tap_role role : {very_early, early, late, very_late}) {
        beside = std::max(beside, std::norm(combined[role]));
    }
    const double slope = d_config.discriminator_slope;
    const double weighted_error =
        ((combined[late] - combined[early]) * std::conj(prompt)).real() / slope;
    const double error_chips =
        std::clamp(weighted_error / std::max(snr, std::norm(prompt) / 4), -2.0, 2.0);
    // Late minus early has a noise variance of about slope x spacing, half of it in phase.
    const double variance = d_config.tracking_offset_chips / (slope * snr) * (1 + 1 / snr);

    d_epochs.add(
        prompt * (1.0 * d_carrier.secondary_sign()), beside, weighted_error, d_corrected_chips);
    d_epochs.cycles_per_epoch = d_carrier.doppler_hz() * d_config.epoch_s;
    d_epochs.closed_epochs =
        d_carrier.is_closed() ? std::min(d_epochs.closed_epochs + 1, d_epochs.size()) : 0;
    d_epochs.expected_power = snr;
    d_epochs.delay_variance = variance;
    d_epochs.signs_last =
        d_config.secondary_code.empty() ? d_symbol_epochs > 2 : d_carrier.secondary_locked();
    if (d_config.antenna_count > 1) {
        log_antennas(taps);
    }
    // Through a fade the loops see noise alone; this keeps them from following it.
    if (d_lock.present()) {
        add_to_symbol(prompt, kernel, snr);
        d_carrier.correct(prompt, snr);
        correct_code(combined, error_chips, variance);
    }
    advance(1);
}

void channel::add_to_symbol(cdouble prompt, const correlator& kernel, double snr)
{
    const bool has_data = d_data_code || d_config.secondary_code.empty();
    if (!has_data || !d_carrier.is_closed()) {
        return;
    }
    if (d_data_code) {
        prompt = 0;
        for (int antenna = 0; antenna < d_config.antenna_count; ++antenna) {
            prompt += std::conj(d_weights[antenna]) * cdouble(kernel.data_prompts()[antenna]);
        }
    }
    d_symbols.add(d_periods, prompt.real() / std::sqrt(snr), snr);
}

void channel::log_antennas(const cfloat* taps)
{
    d_antennas.advance();
    for (int antenna = 0; antenna < d_config.antenna_count; ++antenna) {
        const auto tap = [&](tap_role role) {
            return d_noise_scales[antenna] * taps[antenna * d_config.tap_count() + d_taps[role]];
        };
        d_antennas.at(antenna, 0) = {tap(on_time),
                                     tap(late) - tap(early),
                                     std::norm(tap(very_early)),
                                     std::norm(tap(very_late))};
    }
}

void channel::correct_code(const std::array<cdouble, 5>& combined,
                           double error_chips,
                           double variance)
{
    for (std::size_t role = 0; role < combined.size(); ++role) {
        d_tap_power[role] += std::norm(combined[role]);
    }
    d_delay.correct(error_chips, variance);
    ++d_tap_power_epochs;
}

bool channel::in_false_lock() const
{
    // A symbol of two epochs keeps its sign across every other edge.
    const double kept_share = d_symbol_epochs == 2 ? 0.5 : static_cast<double>(d_epochs.signs_last);
    if (kept_share == 0 || d_epochs.size() < false_lock_epochs) {
        return false;
    }
    const epoch_means latest = d_epochs.mean(false_lock_epochs);
    return latest.turn.real() < -0.6 * (kept_share * latest.prompt + 1);
}

void channel::end_frame()
{
    d_lock.end_frame();
    d_carrier.end_frame(d_lock.snr(), d_lock.present());

    const double sum_length_squared = inner(d_signature_sum, d_signature_sum).real();
    if (d_lock.present() && sum_length_squared > 0) {
        normalise(d_signature_sum, sum_length_squared);
        const double step = std::min(0.1 * d_lock.snr(), 0.7);
        for (int antenna = 0; antenna < d_config.antenna_count; ++antenna) {
            d_signature[antenna] += step * (d_signature_sum[antenna] - d_signature[antenna]);
        }
        normalise(d_signature, inner(d_signature, d_signature).real());
    }
    d_signature_sum = {};

    // A tap well off the prompt and clearly stronger means a lock on a side peak: jump to it.
    if (d_tap_power_epochs * d_config.epoch_s >= side_peak_test_s) {
        const tap_role side =
            d_tap_power[very_early] > d_tap_power[very_late] ? very_early : very_late;
        if (d_tap_power[side] > 1.1 * d_tap_power[on_time] + 5 * std::sqrt(d_tap_power[side])) {
            d_delay.state[0] += d_config.tap_offsets_chips[d_taps[side]];
            d_delay.set_uncertainty({0.1, 0.3});
        }
        d_tap_power = {};
        d_tap_power_epochs = 0;
    }
}

peak channel::as_peak(int64_t at_sample) const
{
    const double periods = (at_sample - d_start - d_start_fraction) / epoch_samples();
    peak now;
    now.prn = d_prn;
    now.doppler_hz = d_carrier.doppler_hz();
    now.code_phase_chips = (periods - std::floor(periods)) * d_config.code_chips;
    now.cn0_dbhz =
        10 * std::log10(d_lock.snr() / (std::max(d_array_gain, 1e-9) * d_config.epoch_s));
    return now;
}

slot_observables channel::observe(int64_t at_sample, double time_s)
{
    const double samples = static_cast<double>(at_sample - d_start) - d_start_fraction;
    const double from_middle_s = (samples - epoch_samples() / 2) / d_config.sample_rate_hz;
    const double cycles = d_carrier.unwrapped_cycles() + d_carrier.doppler_hz() * from_middle_s;
    slot_observables observed{};
    observed.prn = d_prn;
    observed.track = d_track;
    observed.doppler_hz = d_carrier.doppler_hz();
    observed.cn0_dbhz = static_cast<float>(as_peak(at_sample).cn0_dbhz);
    d_ranges.measure(
        d_config,
        time_s,
        {static_cast<double>(d_periods) + samples / epoch_samples(),
         cycles - d_first_if_cycles,
         d_symbols.edge(),
         d_lock.present() && d_carrier.is_closed() && d_carrier.phase_lock() > least_phase_lock,
         d_carrier.restarts()},
        observed);
    d_symbols.take_symbols(observed);
    return observed;
}

slot_status channel::status(int64_t at_sample) const
{
    const peak now = as_peak(at_sample);
    slot_status status{};
    status.prn = d_prn;
    status.track = d_track;
    status.state = d_lock.present() ? slot_locked : slot_faded;
    status.doppler_hz = now.doppler_hz;
    status.code_phase_chips = now.code_phase_chips;
    status.cn0_dbhz = now.cn0_dbhz;
    status.phase_lock = d_carrier.phase_lock();
    status.code_drift_chips_s = -d_delay.state[1];
    status.secondary_locked = static_cast<int32_t>(d_carrier.secondary_locked());
    return status;
}

} // namespace gr::gnss_integrity::dsp
