#include "dsp/excision/pulse_blanker.h"

#include "dsp/input/spectrum.h"
#include "dsp/math/complex_kernels.h"

#include <algorithm>
#include <cmath>
#include <limits>
#include <numeric>

namespace gr::gnss_integrity::dsp {

namespace {

// Chosen: as short as a swept jammer's pass through the band of L1 C/A.
constexpr double block_s = 0.7e-6;
// Derived: noise puts 1 to 5 % of its energy in such blocks, as they hold two values or so.
constexpr float pulse_over_median = 5;
// Chosen, of the energy kept: far over that share, and a loss of 1 dB.
constexpr float notable_pulse_energy = 0.25F;
// Chosen: a weaker burst moves a frame's noise by under 1.5 dB, which the detectors bear.
constexpr float burst_over_usual = 2;
// Chosen: a modem's burst lasts 8 ms. What stays longer is a new level.
constexpr int longest_burst_slices = 30;
// Chosen to cost next to nothing on a clean input.
constexpr int slices_between_probes = 25;
constexpr int probe_samples = 2048;
constexpr int most_ranked_blocks = 256;
constexpr int remembered_slices = 2000;

/*! The smallest difference between neighbours, which is the step of a coarse quantiser. */
float quantiser_step(const cfloat* samples, int count)
{
    float step = std::numeric_limits<float>::infinity();
    for (int sample = 1; sample < count; ++sample) {
        const float difference = std::abs(samples[sample].real() - samples[sample - 1].real());
        step = difference > 0 ? std::min(step, difference) : step;
    }
    return std::isfinite(step) ? step : 0;
}

} // namespace

pulse_blanker::pulse_blanker(const receiver_config& config)
    : d_block_samples(std::max(2, static_cast<int>(std::lround(block_s * config.sample_rate_hz))))
{
}

const slice& pulse_blanker::clean(const slice& samples)
{
    if ((samples.flags & frame_unusable) != 0 || samples.count < most_ranked_blocks) {
        return samples;
    }
    float energy = std::accumulate(samples.energy.begin(), samples.energy.end(), 0.0F);
    // A probe can miss sparse pulses, but each that matters lifts its slice over the last.
    const bool lifted = d_slices > 0 && energy > (1 + notable_pulse_energy) *
                                                     d_energies[(d_slices - 1) % d_energies.size()];
    bool pulsed = false;
    if (d_slices < d_pulses_until || lifted || d_slices % slices_between_probes == 0) {
        const bool whole = d_slices < d_pulses_until || lifted;
        const energies found =
            find_pulses(samples, whole ? samples.count : std::min(samples.count, probe_samples));
        if (found.pulses > notable_pulse_energy * found.kept) {
            // One slice alone may hold a step in gain.
            pulsed = d_slices < d_pulses_until && whole;
            d_pulses_until = d_slices + (pulsed ? remembered_slices : slices_between_probes);
            energy = pulsed ? found.kept : energy;
        }
    }
    const float usual = usual_energy(energy);
    const bool bursting = d_slices++ < d_bursts_until;
    // An AGC dips after each burst, and one level of noise has to describe a whole frame.
    const bool off_level = bursting && std::abs(energy / usual - 1) > notable_pulse_energy;
    if (!pulsed && !off_level) {
        return samples;
    }
    d_cleaned = samples;
    d_cleaned.flags |= frame_jammer_removed;
    if (pulsed) {
        zero_pulses();
    }
    if (off_level && energy > burst_over_usual * usual) {
        d_cleaned.blank();
    } else if (off_level && energy > 0) {
        const float gain = std::sqrt(usual / energy);
        for (auto& antenna : d_cleaned.antennas) {
            for (cfloat& value : antenna) {
                value *= gain;
            }
        }
    }
    return d_cleaned;
}

pulse_blanker::energies pulse_blanker::find_pulses(const slice& samples, int count)
{
    d_power.assign(round_up(count, d_block_samples), 0);
    float least_block = 0;
    for (const auto& antenna : samples.antennas) {
        kernels::add_power(antenna.data(), count, d_power.data());
        // With too little gain most samples are zero, and the others are no pulses.
        const float step = quantiser_step(antenna.data(), std::min(count, probe_samples / 4));
        least_block += d_block_samples * step * step / 2;
    }
    d_blocks.resize(d_power.size() / d_block_samples);
    for (std::size_t block = 0; block < d_blocks.size(); ++block) {
        const float* const first = &d_power[block * d_block_samples];
        d_blocks[block] = std::accumulate(first, first + d_block_samples, 0.0F);
    }
    // The golden ratio spreads the picks over the phases of any period.
    d_ranked.resize(std::min<std::size_t>(most_ranked_blocks, d_blocks.size()));
    for (std::size_t pick = 0; pick < d_ranked.size(); ++pick) {
        const uint64_t fraction = static_cast<uint32_t>(pick * 0x9E3779B9U);
        d_ranked[pick] = d_blocks[fraction * d_blocks.size() >> 32U];
    }
    d_limit = pulse_over_median * std::max(upper_median(d_ranked), least_block);
    energies found;
    for (const float block : d_blocks) {
        (block > d_limit ? found.pulses : found.kept) += block;
    }
    return found;
}

void pulse_blanker::zero_pulses()
{
    for (int first = 0; first < d_cleaned.count; first += d_block_samples) {
        if (d_blocks[first / d_block_samples] > d_limit) {
            for (auto& antenna : d_cleaned.antennas) {
                std::fill_n(&antenna[first], std::min(d_block_samples, d_cleaned.count - first), 0);
            }
        }
    }
}

float pulse_blanker::usual_energy(float energy)
{
    d_energies.resize(2 * longest_burst_slices + 1, energy);
    const float previous = d_energies[(d_slices + d_energies.size() - 1) % d_energies.size()];
    d_energies[d_slices % d_energies.size()] = energy;
    const bool steady = std::abs(energy / previous - 1) < notable_pulse_energy;
    if (steady && d_loud_slices == 0 && d_slices >= d_bursts_until) {
        return energy;
    }
    d_ranked = d_energies;
    const float usual = upper_median(d_ranked);
    if (d_loud_slices == 0) {
        d_energy_before_burst = usual;
    }
    if (energy <= burst_over_usual * d_energy_before_burst) {
        d_bursts_until = d_loud_slices > 0 ? d_slices + remembered_slices : d_bursts_until;
        d_loud_slices = 0;
    } else if (++d_loud_slices > longest_burst_slices + 1) {
        d_loud_slices = 0;
    }
    return usual;
}

} // namespace gr::gnss_integrity::dsp
