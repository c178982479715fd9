#pragma once

#include "dsp/correlation/epoch_sums.h"

#include <hwy/aligned_allocator.h>

namespace gr::gnss_integrity::dsp {

/*!
 * \brief Folds an epoch in one pass, where the taps and the filter span under three elements.
 *
 * The epoch is cut into pieces, one for each element of the replica. All the taps together
 * then meet only four elements in a piece, whose levels make one of eight patterns or its
 * negative. Each piece is added once, to the bin of its pattern and phase. At the end the
 * bins are summed with the signs of each of the four elements.
 *
 * A piece is wiped with the carrier at its first sample. The turn within a piece is the same
 * for all of them, so it is taken out of the sums.
 *
 * The phases run from one sample to the next, both included. Rounding to them must not move
 * a sample into another piece, or that sample's error would be biased.
 */
class pattern_sums : public epoch_sums
{
public:
    /*! Whether to prefer it to `edge_sums`, which always applies. */
    static bool suits(const receiver_config& config);

    explicit pattern_sums(const receiver_config& config);

    void fold(const cfloat* samples,
              const code_tables& code,
              const epoch_timing& at,
              float* sums,
              data_component& data) override;
    double weight(const step_response& step, double delay, int phase, int lag) const override;

private:
    double d_element_samples;
    double d_piece_delay_samples; //!< from the start of its latest element
    int d_shortest_samples;
    int d_piece_floats;
    std::vector<int32_t> d_places;
    hwy::AlignedFreeUniquePtr<float[]> d_bins; //!< zero between epochs
    hwy::AlignedFreeUniquePtr<float[]> d_ramp;
};

} // namespace gr::gnss_integrity::dsp
