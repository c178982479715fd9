#include "dsp/correlation/correlator.h"

#include "dsp/correlation/edge_sums.h"
#include "dsp/correlation/pattern_sums.h"
#include "dsp/math/vector_kernels.h"

#include <algorithm>
#include <cmath>

namespace gr::gnss_integrity::dsp {

namespace {

constexpr double least_weight = 1e-9;

std::unique_ptr<epoch_sums> quickest_folder(const receiver_config& config)
{
    config.check();
    if (config.data_replicas.empty() && pattern_sums::suits(config)) {
        return std::make_unique<pattern_sums>(config);
    }
    return std::make_unique<edge_sums>(config);
}

} // namespace

correlator::correlator(const receiver_config& config)
    : d_antennas(config.antenna_count), d_taps(config.tap_count()), d_lanes(kernels::float_lanes()),
      d_folder(quickest_folder(config)),
      d_sums(hwy::AllocateAligned<float>(d_folder->phases() * d_folder->lags() *
                                         d_folder->sample_floats()))
{
    plan_weights(config);
}

void correlator::plan_weights(const receiver_config& config)
{
    const step_response step(config);
    const int phases = d_folder->phases();
    const auto weight = [&](int tap, int phase, int lag) {
        const double delay =
            config.tap_offsets_chips[std::min(tap, d_taps - 1)] * config.samples_per_chip();
        return d_folder->weight(step, delay, phase, lag);
    };
    std::vector<float> weights;
    for (int first_tap = 0; first_tap < d_taps; first_tap += d_lanes) {
        int first = d_folder->lags();
        int end = 0;
        for (int lag = 0; lag < d_folder->lags(); ++lag) {
            for (int cell = 0; cell < phases * d_lanes; ++cell) {
                if (std::abs(weight(first_tap + cell % d_lanes, cell / d_lanes, lag)) >
                    least_weight) {
                    first = std::min(first, lag);
                    end = lag + 1;
                }
            }
        }
        d_groups.push_back({first, end - first, weights.size()});
        for (int pair = 0; pair < phases; pair += 2) {
            for (int lag = first; lag < end; ++lag) {
                for (int cell = 0; cell < 2 * d_lanes; ++cell) {
                    weights.push_back(
                        weight(first_tap + cell % d_lanes, pair + cell / d_lanes, lag));
                }
            }
        }
    }
    d_weights = hwy::AllocateAligned<float>(weights.size());
    std::copy(weights.begin(), weights.end(), d_weights.get());
}

void correlator::correlate(const cfloat* samples,
                           const code_tables& code,
                           const epoch_timing& timing,
                           cfloat* taps,
                           const code_tables* data_code)
{
    d_data = {data_code, {}};
    d_folder->fold(samples, code, timing, d_sums.get(), d_data);
    const int sample_floats = d_folder->sample_floats();
    const kernels::phase_rows sums{
        sample_floats, d_folder->lags() * sample_floats, d_folder->phases(), d_sums.get()};
    const auto scale = static_cast<float>(1 / timing.length_samples);
    for (cfloat& prompt : d_data.prompts) {
        prompt *= scale;
    }
    float parts[2 * max_antennas * kernels::max_lanes];
    int first_tap = 0;
    for (const tap_group& group : d_groups) {
        kernels::weigh_sums(
            sums, group.first_lag, group.lag_count, d_weights.get() + group.weights_offset, parts);
        for (int antenna = 0; antenna < d_antennas; ++antenna) {
            const float* const real = parts + 2 * antenna * d_lanes;
            const float* const imaginary = real + d_lanes;
            for (int lane = 0; lane < std::min(d_lanes, d_taps - first_tap); ++lane) {
                taps[antenna * d_taps + first_tap + lane] =
                    cfloat(real[lane], imaginary[lane]) * scale;
            }
        }
        first_tap += d_lanes;
    }
}

} // namespace gr::gnss_integrity::dsp
