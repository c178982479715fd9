#pragma once

#include "dsp/math/constants.h"

#include <cstdint>
#include <string>
#include <vector>

// The kernels count on at most max_lanes lanes, which scalable vectors do not promise.
#define HWY_DISABLED_TARGETS (HWY_SVE | HWY_SVE2 | HWY_SVE_256 | HWY_SVE2_128 | HWY_RVV)

/*! The inner loops, compiled for each instruction set and chosen at run time. */
namespace gr::gnss_integrity::dsp::kernels {

constexpr int max_lanes = 16;
constexpr int wipe_unroll = 8;

int float_lanes();

/*! The instruction sets that this processor can run, best first. */
std::vector<std::string> instruction_sets();
/*! For tests: use only the named set, or all if empty. Correlators must be made anew. */
void restrict_instruction_set(const std::string& name);

/*! The carrier over one stride of samples, and how it turns from one stride to the next. */
struct carrier_lanes {
    alignas(64) float cosine[max_lanes];
    alignas(64) float sine[max_lanes]; //!< negated in the lanes of imaginary parts
    cfloat turn;
    cfloat unrolled_turn;
};

/*! Writes `phasor`, turning from sample to sample, in the layout of `carrier_lanes`. */
void spread_carrier(
    cdouble phasor, cdouble turn, int samples, int sample_floats, float* cosine, float* sine);

/*! sum[i] = sum[i - stride] + wiped input[i], for a multiple of wipe_unroll strides. */
void wipe_and_sum(
    const float* input, int floats, int stride_floats, const carrier_lanes& carrier, float* sum);

/*! fine[j] = floor(offset + scale * position[j] + dither[j]); arrays padded to whole vectors. */
void place_edges(const float* position,
                 const float* dither,
                 int count,
                 float offset,
                 float scale,
                 int32_t* fine);

/*! A row of interleaved samples for each phase. */
struct phase_rows {
    int sample_floats;
    int row_floats;
    int phases;
    float* values;
};

struct edge_windows {
    const float* sum;
    int first_sample; //!< the sample that sum[0] belongs to
    phase_rows rows;
    int phase_bits;
};

void add_edge_windows(const edge_windows& to, const int32_t* fine, const float* drop, int count);
/*! Weighs one stride of the running sum at each edge, and adds all that to one sample's `totals`.
 */
void add_at_edges(
    const edge_windows& from, const int32_t* fine, const float* drop, int count, float* totals);

/*!
 * One vector of taps for each column, as [column][real, imaginary][lane]. The weights are laid
 * out as [phase pair][lag][2][lane].
 */
void weigh_sums(
    const phase_rows& from, int first_lag, int lag_count, const float* weights, float* parts);

struct sample_sums {
    cfloat sum;
    float energy;
    float clipped; //!< count of real and imaginary parts
};

/*! Subtracts `dc` in place; the sums are of what remains. */
sample_sums remove_dc_and_measure(cfloat* samples, int count, cfloat dc, float clip_level);

} // namespace gr::gnss_integrity::dsp::kernels
