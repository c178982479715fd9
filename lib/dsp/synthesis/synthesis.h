#pragma once

#include "dsp/math/constants.h"

#include <cstdint>
#include <vector>

namespace gr::gnss_integrity::dsp {

//! Samples over which a ray's frequencies and antenna weights are held constant.
constexpr int tile_samples = 1024;

//! Independent generators that fill_gaussian interleaves, and the words of state of each.
constexpr int noise_lanes = 16;
constexpr int noise_words = 4;

/*!
 * One band-limited code period with its tails, tabulated at fractions of a sample.
 *
 * values[variant][phase][k] is the waveform k - lead + phase / phases samples after the
 * period begins, for phase = 0 to phases inclusive. A single variant is scaled by the
 * period's sign. Two variants are the sum and the difference of two components; a sign of
 * +-1 picks the first and +-2 the second. A waveform that is not linear in its signs has four
 * variants, indexed by 2 * (the previous period is negative) + (this period is negative).
 */
struct period_table {
    const float* values;
    int variants;
    int phases;
    int length;
    int lead;
    double period_samples;
};

//! One arrival of one signal over a whole number of tiles.
struct ray {
    period_table table;
    const int8_t* signs; //!< One a code period, repeating.
    int64_t sign_count;
    const double* periods; //!< Code periods elapsed at each tile boundary: tiles + 1 values.
    const double* cycles;  //!< Carrier phase at each tile boundary: tiles + 1 values.
    const cfloat* weights; //!< [tile][antenna]
    int64_t first_sample;  //!< The ray is silent before this sample,
    int64_t end_sample;    //!< and from this one on.
};

//! Add the rays to samples[antenna][tiles * tile_samples].
void add_rays(const std::vector<ray>& rays, int antennas, int tiles, cfloat* samples);

//! Multiply samples[antenna][tiles * tile_samples] by matrix[antenna][antenna], in place.
void mix(const cfloat* matrix, int antennas, int tiles, cfloat* samples);

/*!
 * Write tiles * tile_samples values of circular Gaussian noise of the given mean power, and
 * advance state[noise_words][noise_lanes].
 */
void fill_gaussian(uint32_t* state, float power, int tiles, cfloat* samples);

} // namespace gr::gnss_integrity::dsp
