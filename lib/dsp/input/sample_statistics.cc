#include "dsp/input/sample_statistics.h"

#include "dsp/math/complex_kernels.h"

#include <algorithm>
#include <array>
#include <cmath>
#include <numeric>

namespace gr::gnss_integrity::dsp {

namespace {

// Chosen to bound the cost at high rates: bins are still 3 kHz wide at 25 Msps.
constexpr int longest_transform = 8192;
// Chosen: where the replica has a quarter of its peak power, every front end is nearly flat.
constexpr float central_weight = 0.25F;
// Derived: noise exceeds ten times its median in one bin of a thousand.
constexpr float line_over_median = 10;
// Jammers sold for cars sweep in 6 to 47 us; these rates leave a margin on both sides.
constexpr double slowest_sweep_hz = 8e3;
constexpr double fastest_sweep_hz = 300e3;

int transform_length(const receiver_config& config)
{
    int length = longest_transform;
    while (length + 1 > config.sample_rate_hz / 1000) {
        length /= 2;
    }
    return length;
}

cfloat mean_of(const cfloat* samples, int count)
{
    return std::reduce(samples, samples + count) / static_cast<float>(count);
}

} // namespace

sample_meter::sample_meter(const receiver_config& config)
    : d_periodogram(transform_length(config)),
      d_bin_hz(config.sample_rate_hz / d_periodogram.bins()),
      d_weights(replica_weights(config, d_periodogram.bins())),
      d_carrier(std::max(1L, std::lround(config.epoch_samples() / config.replicas[0].size()))),
      d_centred(statistics_samples()), d_products(d_periodogram.length())
{
    for (std::size_t sample = 0; sample < d_carrier.size(); ++sample) {
        d_carrier[sample] = std::polar(1.0, two_pi * sample * config.if_hz / config.sample_rate_hz);
    }
}

sample_statistics sample_meter::statistics(const cfloat* samples)
{
    const int count = statistics_samples();
    const cfloat mean = mean_of(samples, count);
    std::transform(samples, samples + count, d_centred.begin(), [&](cfloat x) { return x - mean; });
    const float power =
        kernels::conjugate_dot(d_centred.data(), d_centred.data(), count).real() / count;
    if (!std::isnormal(power) || power < 1e-8F * std::norm(mean)) {
        return {};
    }
    // At unit power, fourth powers stay within the range of a float.
    const float scale = 1 / std::sqrt(power);
    float fourth_moment = 0;
    for (cfloat& value : d_centred) {
        value *= scale;
        fourth_moment += std::norm(value) * std::norm(value);
    }
    kernels::multiply_conjugate(&d_centred[1], d_centred.data(), count - 1, d_products.data());
    return {fourth_moment / count,
            line_share(d_periodogram.of(d_centred.data())),
            sweep_line(d_periodogram.of(d_products.data()))};
}

float sample_meter::line_share(const std::vector<float>& power) const
{
    std::vector<float> central;
    for (std::size_t bin = 0; bin < power.size(); ++bin) {
        if (d_weights[bin] > central_weight) {
            central.push_back(power[bin]);
        }
    }
    const float limit = line_over_median * upper_median(central);
    float lines = 0;
    float total = 0;
    for (std::size_t bin = 0; bin < power.size(); ++bin) {
        total += d_weights[bin] * power[bin];
        lines += power[bin] > limit ? d_weights[bin] * power[bin] : 0;
    }
    return total > 0 ? lines / total : 0;
}

float sample_meter::sweep_line(const std::vector<float>& power) const
{
    std::vector<float> some;
    const auto first = static_cast<std::size_t>(std::ceil(slowest_sweep_hz / d_bin_hz));
    for (std::size_t bin = first; bin * d_bin_hz <= fastest_sweep_hz; ++bin) {
        some.push_back(power[bin]);
        some.push_back(power[power.size() - bin]);
    }
    const float median = upper_median(some);
    return median > 0 ? *std::max_element(some.begin(), some.end()) / median : 0;
}

float sample_meter::envelope(const cfloat* samples) const
{
    const auto chip_samples = static_cast<int>(d_carrier.size());
    // DC adds the same to every chip's sum, since the carrier starts anew in each.
    std::array<cfloat, envelope_chips> sums{};
    int empty_chips = 0;
    float least_energy = 0;
    for (cfloat& sum : sums) {
        float energy = 0;
        for (int sample = 0; sample < chip_samples; ++sample) {
            energy += std::norm(*samples);
            sum += *samples++ * std::conj(d_carrier[sample]);
        }
        if (energy == 0) {
            ++empty_chips;
        } else if (least_energy == 0 || energy < least_energy) {
            least_energy = energy;
        }
    }
    const cfloat mean = mean_of(sums.data(), envelope_chips);
    // With too little gain most chips are all zero, and the others must not pass for bursts.
    float power = least_energy * static_cast<float>(empty_chips) / envelope_chips;
    for (const cfloat sum : sums) {
        power += std::norm(sum - mean) / envelope_chips;
    }
    return std::isfinite(power) && power > 1e-8F * std::norm(mean) ? power : 0;
}

} // namespace gr::gnss_integrity::dsp
