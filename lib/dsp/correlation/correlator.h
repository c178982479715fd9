#pragma once

#include "dsp/correlation/epoch_sums.h"

#include <hwy/aligned_allocator.h>

#include <memory>
#include <vector>

namespace gr::gnss_integrity::dsp {

/*!
 * \brief Correlates every antenna with a band-limited replica at any set of delays.
 *
 * The epoch is folded into sums, in the quicker of two ways. One fixed matrix then filters
 * and interpolates the sums into taps, so the cost hardly depends on their number, and the
 * peak has the same shape wherever the chips fall between the samples.
 */
class correlator
{
public:
    explicit correlator(const receiver_config& config);

    /*! Samples read before the epoch's start and after its end. */
    int lead_samples() const { return d_folder->lead_samples(); }
    int trail_samples() const { return d_folder->trail_samples(); }
    /*! Further samples that must be addressable after those; their values do not matter. */
    static constexpr int overrun_samples = 128;

    /*! `samples` is [sample][column]; `taps` receives [antenna][tap], as means.
     * A `data_code` must be one of the configuration's data replicas. */
    void correlate(const cfloat* samples,
                   const code_tables& code,
                   const epoch_timing& timing,
                   cfloat* taps,
                   const code_tables* data_code = nullptr);
    /*! Each antenna's prompt for the last `data_code`, whose edges are put on whole samples. */
    const cfloat* data_prompts() const { return d_data.prompts.data(); }

private:
    /*! The lags that one vector of taps draws on, and where their weights start. */
    struct tap_group {
        int first_lag;
        int lag_count;
        std::size_t weights_offset;
    };

    void plan_weights(const receiver_config& config);

    int d_antennas;
    int d_taps;
    int d_lanes;
    std::unique_ptr<epoch_sums> d_folder;
    data_component d_data;
    std::vector<tap_group> d_groups;
    hwy::AlignedFreeUniquePtr<float[]> d_weights;
    hwy::AlignedFreeUniquePtr<float[]> d_sums;
};

} // namespace gr::gnss_integrity::dsp
