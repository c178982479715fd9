#include "correlator.h"

#include "vector_kernels.h"

#include <algorithm>
#include <cmath>
#include <cstring>
#include <numeric>

namespace gr::gnss_integrity::dsp {

namespace {

// Edges are placed to 1/64 chip; the rounding then lies some 70 dB below the peak.
constexpr double fine_steps_per_chip = 64;
// A chunk of the running sum stays in the first-level cache.
constexpr int chunk_bytes = 16384;

int round_up(int value, int multiple)
{
    return (value + multiple - 1) / multiple * multiple;
}

double half_length_samples(const receiver_config& config)
{
    return 0.5 * config.replica_filter.size() / receiver_config::filter_points_per_sample;
}

/*! The replica filter's response to a unit step at time 0, with time in samples. */
class step_response
{
public:
    explicit step_response(const receiver_config& config)
        : d_levels(config.replica_filter.size() + 1), d_half_length(half_length_samples(config))
    {
        std::partial_sum(
            config.replica_filter.begin(), config.replica_filter.end(), d_levels.begin() + 1);
    }

    double operator()(double time) const
    {
        const double place =
            std::clamp((time + d_half_length) * receiver_config::filter_points_per_sample,
                       0.0,
                       d_levels.size() - 1.0);
        const auto below = std::min(static_cast<std::size_t>(place), d_levels.size() - 2);
        const double rise = d_levels[below + 1] - d_levels[below];
        return (d_levels[below] + (place - below) * rise) / d_levels.back();
    }

private:
    std::vector<double> d_levels;
    double d_half_length;
};

} // namespace

code_edges::code_edges(const std::vector<int8_t>& replica)
{
    constexpr double golden_ratio = 1.618033988749895;
    for (std::size_t element = 0; element <= replica.size(); ++element) {
        const int change = (element > 0 ? replica[element - 1] : 0) -
                           (element < replica.size() ? replica[element] : 0);
        if (change != 0) {
            position.push_back(static_cast<double>(element) / replica.size());
            drop.push_back(change);
            dither.push_back(std::fmod(golden_ratio * count++, 1.0));
        }
    }
    position.resize(round_up(count, kernels::max_lanes));
    dither.resize(position.size());
}

int interleaved_columns(int antenna_count)
{
    int columns = 1;
    while (columns < antenna_count) {
        columns *= 2;
    }
    return columns;
}

correlator::correlator(const receiver_config& config)
    : d_antennas(config.antenna_count), d_taps(config.tap_count()), d_lanes(kernels::float_lanes()),
      d_sample_floats(2 * interleaved_columns(config.antenna_count)),
      d_stride_samples(std::max(1, d_lanes / d_sample_floats))
{
    config.check();
    const double samples_per_chip = config.samples_per_chip();
    d_phase_bits =
        std::max(2.0, std::ceil(std::log2(fine_steps_per_chip / samples_per_chip) - 0.1));

    const double reach = half_length_samples(config);
    d_first_lag = std::floor(config.tap_offsets_chips.front() * samples_per_chip - reach) -
                  d_stride_samples + 1;
    const int last_lag = std::ceil(config.tap_offsets_chips.back() * samples_per_chip + reach);
    d_lags = round_up(last_lag - d_first_lag + 1, d_stride_samples);

    const int cached_samples = chunk_bytes / (d_sample_floats * sizeof(float));
    d_chunk_samples =
        round_up(std::max(cached_samples, 2 * d_lags), kernels::wipe_unroll * d_stride_samples);
    d_running_sum = hwy::AllocateAligned<float>((d_lags + d_chunk_samples) * d_sample_floats);
    d_accumulators = hwy::AllocateAligned<float>((d_lags * d_sample_floats) << d_phase_bits);
    plan_weights(config);
}

void correlator::plan_weights(const receiver_config& config)
{
    const step_response step(config);
    const int phases = 1 << d_phase_bits;
    const double reach = half_length_samples(config);
    const auto delay = [&](int tap) {
        return config.tap_offsets_chips[std::min(tap, d_taps - 1)] * config.samples_per_chip() -
               d_first_lag;
    };
    std::vector<float> weights;
    for (int first_tap = 0; first_tap < d_taps; first_tap += d_lanes) {
        const int first =
            std::max(0.0, std::floor(delay(first_tap) - reach) - d_stride_samples + 1);
        const int end =
            std::min<int>(d_lags, std::ceil(delay(first_tap + d_lanes - 1) + reach) + 1);
        d_groups.push_back({first, end - first, weights.size()});
        for (int pair = 0; pair < phases; pair += 2) {
            for (int lag = first; lag < end; ++lag) {
                for (int cell = 0; cell < 2 * d_lanes; ++cell) {
                    const int phase = pair + cell / d_lanes;
                    const double time = delay(first_tap + cell % d_lanes) +
                                        static_cast<double>(phase) / phases - lag;
                    weights.push_back(step(time) - step(time - d_stride_samples));
                }
            }
        }
    }
    d_weights = hwy::AllocateAligned<float>(weights.size());
    std::copy(weights.begin(), weights.end(), d_weights.get());
}

void correlator::accumulate_edges(const cfloat* samples,
                                  const code_edges& code,
                                  const epoch_timing& at)
{
    const int phases = 1 << d_phase_bits;
    d_fine_positions.resize(code.position.size());
    int32_t* const fine = d_fine_positions.data();
    kernels::place_edges(code.position.data(),
                         code.dither.data(),
                         code.count,
                         at.start_samples * phases,
                         at.length_samples * phases,
                         fine);

    const auto turn_over = [&](int count) {
        return std::polar(1.0, two_pi * at.cycles_per_sample * count);
    };
    const cdouble sample_turn = turn_over(1);
    const cdouble chunk_turn = turn_over(d_chunk_samples);
    cdouble phasor = std::polar(1.0, two_pi * at.phase_cycles) * turn_over(d_first_lag);
    kernels::carrier_lanes carrier;
    carrier.turn = turn_over(d_stride_samples);
    carrier.unrolled_turn = turn_over(d_stride_samples * kernels::wipe_unroll);

    // The running sum of a chunk follows the last window's worth of the chunk before.
    const int window_floats = d_lags * d_sample_floats;
    float* const sum = d_running_sum.get();
    std::fill_n(sum, window_floats, 0.0F);
    std::fill_n(d_accumulators.get(), window_floats * phases, 0.0F);
    kernels::edge_windows windows{
        sum, 0, d_sample_floats, window_floats, d_phase_bits, d_accumulators.get()};

    const auto* input = reinterpret_cast<const float*>(samples) + d_first_lag * d_sample_floats;
    const int needed = round_up((fine[code.count - 1] >> d_phase_bits) + d_lags,
                                kernels::wipe_unroll * d_stride_samples);
    for (int done = 0, edge = 0; done < needed; phasor *= chunk_turn) {
        cdouble lane_phasor = phasor;
        for (int sample = 0, lane = 0; sample < d_stride_samples; ++sample) {
            for (; lane < (sample + 1) * d_sample_floats; lane += 2) {
                carrier.cosine[lane] = carrier.cosine[lane + 1] = lane_phasor.real();
                carrier.sine[lane] = lane_phasor.imag();
                carrier.sine[lane + 1] = -lane_phasor.imag();
            }
            lane_phasor *= sample_turn;
        }
        const int count = std::min(d_chunk_samples, needed - done);
        kernels::wipe_and_sum(input + done * d_sample_floats,
                              count * d_sample_floats,
                              d_stride_samples * d_sample_floats,
                              carrier,
                              sum + window_floats);
        windows.first_sample = done - d_lags;
        done += count;
        const int32_t limit = (done - d_lags + 1) * phases;
        const int end = std::lower_bound(fine + edge, fine + code.count, limit) - fine;
        kernels::add_edge_windows(windows, fine + edge, code.drop.data() + edge, end - edge);
        edge = end;
        std::memmove(sum, sum + count * d_sample_floats, window_floats * sizeof(float));
    }
}

void correlator::correlate(const cfloat* samples,
                           const code_edges& code,
                           const epoch_timing& timing,
                           cfloat* taps)
{
    accumulate_edges(samples, code, timing);
    const kernels::edge_windows windows{
        nullptr, 0, d_sample_floats, d_lags * d_sample_floats, d_phase_bits, d_accumulators.get()};
    const auto scale = static_cast<float>(1 / timing.length_samples);
    float real[kernels::max_lanes];
    float imaginary[kernels::max_lanes];
    int first_tap = 0;
    for (const tap_group& group : d_groups) {
        for (int antenna = 0; antenna < d_antennas; ++antenna) {
            kernels::weigh_accumulators(windows,
                                        group.first_lag * d_sample_floats + 2 * antenna,
                                        group.lag_count,
                                        d_weights.get() + group.weights_offset,
                                        real,
                                        imaginary);
            for (int lane = 0; lane < std::min(d_lanes, d_taps - first_tap); ++lane) {
                taps[antenna * d_taps + first_tap + lane] =
                    cfloat(real[lane], imaginary[lane]) * scale;
            }
        }
        first_tap += d_lanes;
    }
}

} // namespace gr::gnss_integrity::dsp
