#pragma once

#include "dsp/math/vector_kernels.h"

/*! The inner loops of `pattern_sums`. A vector must hold at least one whole sample. */
namespace gr::gnss_integrity::dsp::kernels {

constexpr int pattern_elements = 4;
constexpr int pattern_bins = 1 << (pattern_elements - 1);
constexpr int piece_lengths = 3;
constexpr int place_bits = 8;

struct piece_bins {
    phase_rows rows; //!< for each pattern; at least two vectors long
    int shortest_samples;
    cfloat turns[piece_lengths]; //!< of the carrier over a piece, from the shortest on
};

/*! A further max_lanes values of each array must be addressable. */
struct pieces {
    const int32_t* places; //!< of each start and of the last end, in 256ths of a sample
    const uint8_t* patterns;
    const uint8_t* dither;
    int count;
};

/*! `phasor` is the carrier at the first piece's first sample. */
void add_pieces(const piece_bins& to, const float* input, const pieces& run, cfloat phasor);

/*! Sums the bins into [phase][age][row], wiped with a row's carrier, and zeroes them. */
void empty_bins(const phase_rows& bins, const float* cosine, const float* sine, float* sums);

} // namespace gr::gnss_integrity::dsp::kernels
