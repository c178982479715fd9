#include "dsp/tracking/carrier_loop.h"

#include "dsp/math/carrier_fit.h"
#include "dsp/tracking/oscillator_noise.h"

#include <algorithm>
#include <cmath>

namespace gr::gnss_integrity::dsp {

namespace {

// A good TCXO's phase and frequency noise, and a car's jerk, at L1: cycles, Hz and Hz/s, squared,
// per second. They give a loop about 17 Hz wide at 30 dB-Hz and 40 Hz wide at 45.
constexpr kalman_loop<3>::vector diffusion{oscillator_noise::least_diffusion, 3, 1000};
constexpr kalman_loop<3>::vector pull_in_deviations{0.15, 8, 20};
constexpr double lock_memory_frames = 10;
constexpr double lost_phase_lock = 0.25;
// Measuring the phase outright avoids the Costas loop's hang-up at a quarter turn.
constexpr double phase_hold_s = 0.004;
constexpr double frequency_hold_s = 0.1;

} // namespace

carrier_loop::carrier_loop(const receiver_config& config, double doppler_hz)
    : d_config(config), d_loop(diffusion), d_folded_prompts(config.secondary_code.size())
{
    d_loop.state[1] = doppler_hz;
    forget_phase();
}

void carrier_loop::forget_phase()
{
    d_loop.set_uncertainty(pull_in_deviations);
    ++d_restarts;
    d_phase_lock = 1;
    d_hold_s = phase_hold_s;
    d_held_prompts.clear();
    d_secondary_polarity = 0;
    std::fill(d_folded_prompts.begin(), d_folded_prompts.end(), 0);
}

int carrier_loop::secondary_sign() const
{
    const auto& code = d_config.secondary_code;
    return secondary_locked()
               ? d_secondary_polarity * code[(d_secondary_index + d_secondary_shift) % code.size()]
               : 1;
}

void carrier_loop::correct(cdouble prompt, double snr)
{
    if (d_hold_s > 0) {
        d_held_prompts.push_back(prompt);
        if (d_held_prompts.size() * d_config.epoch_s >= d_hold_s) {
            measure_held_carrier();
        }
        return;
    }
    // The second term bounds the error when the level jumps before the noise estimate follows.
    const double power = std::max(snr, std::norm(prompt) / 4);
    double variance = 0.5 / snr;
    double error = prompt.imag();
    if (secondary_locked()) {
        error *= secondary_sign() / std::sqrt(power);
    } else {
        error *= prompt.real() / power;
        variance *= 1 + 0.5 / snr;
    }
    d_loop.correct(error / two_pi, variance / (two_pi * two_pi));

    d_lock_sum += (prompt * prompt).real();
    ++d_lock_epochs;
    if (!d_folded_prompts.empty()) {
        double& folded = d_folded_prompts[d_secondary_index];
        folded = 0.7 * folded + prompt.real();
    }
}

void carrier_loop::predict(double seconds, int64_t epochs)
{
    d_loop.predict(seconds);
    const double whole_cycles = std::floor(d_loop.state[0]);
    d_loop.state[0] -= whole_cycles;
    d_whole_cycles += whole_cycles;
    if (!d_folded_prompts.empty()) {
        d_secondary_index = (d_secondary_index + epochs) % d_folded_prompts.size();
    }
}

void carrier_loop::measure_held_carrier()
{
    const carrier_fit fit = d_hold_s < frequency_hold_s
                                ? carrier_fit{0, carrier_phase(d_held_prompts)}
                                : fit_carrier(d_held_prompts);
    d_loop.state[0] += fit.phase_cycles + fit.cycles_per_epoch * (d_held_prompts.size() - 1);
    d_loop.state[1] += fit.cycles_per_epoch / d_config.epoch_s;
    forget_phase();
    d_hold_s = 0;
}

void carrier_loop::end_frame(double snr, bool signal_present)
{
    if (d_lock_epochs > 0 && signal_present) {
        const double lock = std::clamp(d_lock_sum / (d_lock_epochs * snr), -2.0, 2.0);
        d_phase_lock += (lock - d_phase_lock) / lock_memory_frames;
        if (d_phase_lock < lost_phase_lock) {
            d_hold_s = frequency_hold_s;
            d_loop.state[2] = 0;
        }
        align_secondary_code();
    }
    d_lock_sum = 0;
    d_lock_epochs = 0;
}

void carrier_loop::align_secondary_code()
{
    const std::size_t length = d_folded_prompts.size();
    d_secondary_polarity = 0;
    if (std::count(d_folded_prompts.begin(), d_folded_prompts.end(), 0.0) > 0) {
        return;
    }
    for (std::size_t shift = 0; shift < length; ++shift) {
        double match = 0;
        double total = 0;
        for (std::size_t index = 0; index < length; ++index) {
            match += d_folded_prompts[index] * d_config.secondary_code[(index + shift) % length];
            total += std::abs(d_folded_prompts[index]);
        }
        if (std::abs(match) > 0.85 * total) {
            d_secondary_shift = shift;
            d_secondary_polarity = match > 0 ? 1 : -1;
        }
    }
}

} // namespace gr::gnss_integrity::dsp
