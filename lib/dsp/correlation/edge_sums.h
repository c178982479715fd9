#pragma once

#include "dsp/correlation/epoch_sums.h"

#include <hwy/aligned_allocator.h>

namespace gr::gnss_integrity::dsp {

/*!
 * \brief Folds an epoch at the code's edges. It suits any rate and any taps.
 *
 * A correlation with a two-level code is a signed sum of the samples' running sum at the
 * code's edges. Each edge adds a window of that running sum to the sums of its phase.
 *
 * The running sum strides one vector, so it needs no shuffles; the weights undo that.
 */
class edge_sums : public epoch_sums
{
public:
    explicit edge_sums(const receiver_config& config);

    void fold(const cfloat* samples,
              const code_tables& code,
              const epoch_timing& at,
              float* sums,
              data_component& data) override;
    double weight(const step_response& step, double delay, int phase, int lag) const override;

private:
    /*! In phases from the epoch's first sample. */
    const int32_t*
    place(const code_edges& edges, const epoch_timing& at, std::vector<int32_t>& fine) const;

    int d_phase_bits;
    int d_stride_samples;
    int d_chunk_samples;
    std::vector<int32_t> d_fine_positions;
    std::vector<int32_t> d_data_positions;
    hwy::AlignedFreeUniquePtr<float[]> d_running_sum;
};

} // namespace gr::gnss_integrity::dsp
