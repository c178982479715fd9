#include "dsp/correlation/edge_sums.h"

#include "dsp/math/vector_kernels.h"

#include <algorithm>
#include <cmath>
#include <cstring>

namespace gr::gnss_integrity::dsp {

namespace {

// A chunk of the running sum stays in the first-level cache.
constexpr int chunk_bytes = 16384;

} // namespace

edge_sums::edge_sums(const receiver_config& config)
    : epoch_sums(config), d_phase_bits(std::ceil(std::log2(least_steps_per_sample(config)))),
      d_stride_samples(std::max(1, kernels::float_lanes() / d_sample_floats))
{
    d_phases = 1 << d_phase_bits;
    d_lead_samples = d_stride_samples - 1 - std::floor(earliest_reach_samples(config));
    const int last_lag = std::ceil(latest_reach_samples(config));
    d_lags = round_up(d_lead_samples + last_lag + 1, d_stride_samples);
    d_trail_samples = d_lags - d_lead_samples + 1;

    const int cached_samples = chunk_bytes / (d_sample_floats * sizeof(float));
    d_chunk_samples =
        round_up(std::max(cached_samples, 2 * d_lags), kernels::wipe_unroll * d_stride_samples);
    d_running_sum = hwy::AllocateAligned<float>((d_lags + d_chunk_samples) * d_sample_floats);
}

double edge_sums::weight(const step_response& step, double delay, int phase, int lag) const
{
    const double time = delay + static_cast<double>(phase) / d_phases - (lag - d_lead_samples);
    return step(time) - step(time - d_stride_samples);
}

const int32_t*
edge_sums::place(const code_edges& edges, const epoch_timing& at, std::vector<int32_t>& fine) const
{
    fine.resize(edges.position.size());
    kernels::place_edges(edges.position.data(),
                         edges.dither.data(),
                         edges.count,
                         at.start_samples * d_phases,
                         at.length_samples * d_phases,
                         fine.data());
    return fine.data();
}

void edge_sums::fold(const cfloat* samples,
                     const code_tables& code,
                     const epoch_timing& at,
                     float* sums,
                     data_component& data)
{
    const code_edges& edges = code.edges;
    const int32_t* const fine = place(edges, at, d_fine_positions);
    const int data_count = data.code != nullptr ? data.code->edges.count : 0;
    const int32_t* const data_fine =
        data_count > 0 ? place(data.code->edges, at, d_data_positions) : nullptr;

    const cdouble sample_turn = at.turn_over(1);
    const cdouble chunk_turn = at.turn_over(d_chunk_samples);
    cdouble phasor = at.phasor_at(-d_lead_samples);
    kernels::carrier_lanes carrier;
    carrier.turn = at.turn_over(d_stride_samples);
    carrier.unrolled_turn = at.turn_over(d_stride_samples * kernels::wipe_unroll);

    // The running sum of a chunk follows the last window's worth of the chunk before.
    const int window_floats = d_lags * d_sample_floats;
    float* const sum = d_running_sum.get();
    std::fill_n(sum, window_floats, 0.0F);
    std::fill_n(sums, window_floats * d_phases, 0.0F);
    kernels::edge_windows windows{
        sum, 0, {d_sample_floats, window_floats, d_phases, sums}, d_phase_bits};

    const auto* input = reinterpret_cast<const float*>(samples) - d_lead_samples * d_sample_floats;
    const int needed = round_up((fine[edges.count - 1] >> d_phase_bits) + d_lags,
                                kernels::wipe_unroll * d_stride_samples);
    for (int done = 0, edge = 0, data_edge = 0; done < needed; phasor *= chunk_turn) {
        kernels::spread_carrier(
            phasor, sample_turn, d_stride_samples, d_sample_floats, carrier.cosine, carrier.sine);
        const int count = std::min(d_chunk_samples, needed - done);
        kernels::wipe_and_sum(input + done * d_sample_floats,
                              count * d_sample_floats,
                              d_stride_samples * d_sample_floats,
                              carrier,
                              sum + window_floats);
        windows.first_sample = done - d_lags;
        done += count;
        const int32_t limit = (done - d_lags + 1) * d_phases;
        const int end = std::lower_bound(fine + edge, fine + edges.count, limit) - fine;
        kernels::add_edge_windows(windows, fine + edge, edges.drop.data() + edge, end - edge);
        edge = end;
        if (data_count > 0) {
            const int data_end =
                std::lower_bound(data_fine + data_edge, data_fine + data_count, limit) - data_fine;
            // The running sum goes in strides, so a stride of it adds up to all samples so far.
            kernels::edge_windows strides = windows;
            strides.sum += (d_lead_samples - d_stride_samples + 1) * d_sample_floats;
            kernels::add_at_edges(strides,
                                  data_fine + data_edge,
                                  data.code->edges.drop.data() + data_edge,
                                  data_end - data_edge,
                                  reinterpret_cast<float*>(data.prompts.data()));
            data_edge = data_end;
        }
        std::memmove(sum, sum + count * d_sample_floats, window_floats * sizeof(float));
    }
}

} // namespace gr::gnss_integrity::dsp
