#include "dsp/mitigation/envelope.h"

#include "dsp/math/complex_kernels.h"

#include <algorithm>
#include <utility>
#include <vector>

namespace gr::gnss_integrity::dsp {

namespace {

constexpr int noise_blocks = 1024;
// Over the noise: where a pulse is certain, and down to where it is zeroed. Even real-valued noise
// has only 4 % of its energy above the first. Chosen; checked by benchmarks/mitigation.py.
constexpr float pulse_level = 12;
constexpr float blanked_level = 3.5;
// Less would cost under half a decibel.
constexpr double least_pulse_share = 0.1;

/*! Each block's power, twice, plus that of each neighbour. */
void fill_envelope(const cfloat* samples, int blocks, int block_samples, std::vector<float>& power)
{
    power.assign(static_cast<std::size_t>(blocks + 1) * block_samples, 0);
    kernels::add_power(samples, blocks * block_samples, power.data());
    float earlier = 0;
    float present = 0;
    for (int block = 0; block <= blocks; ++block) {
        float later = 0;
        for (int index = 0; index < block_samples; ++index) {
            later += power[block * block_samples + index];
        }
        if (block > 0) {
            power[block - 1] = earlier + 2 * present + later;
        }
        earlier = std::exchange(present, later);
    }
    power.resize(blocks);
}

/*! The mean of what is near the lower quartile. Zeros are gaps, and tell nothing. */
float noise_level(const std::vector<float>& envelope)
{
    std::vector<float> some;
    // Steps of the golden ratio fall in with no period of a jammer.
    uint32_t place = 0;
    for (int index = 0; index < noise_blocks; ++index, place += 0x9E3779B9U) {
        const float value = envelope[(uint64_t{place} * envelope.size()) >> 32];
        if (value > 0) {
            some.push_back(value);
        }
    }
    if (some.empty()) {
        return 0;
    }
    const auto quartile = some.begin() + static_cast<int>(some.size() / 4);
    std::nth_element(some.begin(), quartile, some.end());
    float level = 2 * *quartile;
    for (int pass = 0; pass < 3; ++pass) {
        float sum = 0;
        int count = 0;
        for (const float value : some) {
            const bool quiet = value <= blanked_level * level;
            sum += quiet ? value : 0;
            count += quiet ? 1 : 0;
        }
        level = sum / count;
    }
    return level;
}

} // namespace

double blank_pulses(cfloat* samples, int count, int block_samples, float usual_power)
{
    const int blocks = count / block_samples;
    if (blocks == 0) {
        return 0;
    }
    thread_local std::vector<float> envelope;
    fill_envelope(samples, blocks, block_samples, envelope);
    const float noise = std::max(noise_level(envelope), 4 * block_samples * usual_power);
    double pulses = 0;
    for (const float value : envelope) {
        if (value > pulse_level * noise) {
            pulses += value;
        }
    }
    if (noise == 0 || pulses < least_pulse_share * (pulses + 1.0 * noise * blocks)) {
        return 0;
    }
    int blanked = 0;
    for (int block = 0; block < blocks; ++block) {
        if (envelope[block] > blanked_level * noise) {
            std::fill_n(samples + block * block_samples, block_samples, 0);
            ++blanked;
        }
    }
    return 1.0 * blanked / blocks;
}

float power_of_nonzero(const cfloat* samples, int count)
{
    int nonzero = 0;
    for (int index = 0; index < count; ++index) {
        nonzero += std::norm(samples[index]) > 0 ? 1 : 0;
    }
    return kernels::conjugate_dot(samples, samples, count).real() / std::max(nonzero, 1);
}

} // namespace gr::gnss_integrity::dsp
