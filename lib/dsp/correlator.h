#pragma once

#include "constants.h"

#include <gnuradio/gnss_integrity/receiver_config.h>

#include <hwy/aligned_allocator.h>

#include <cstdint>
#include <vector>

namespace gr::gnss_integrity::dsp {

/*! The level changes of one code period, its two ends included. */
struct code_edges {
    explicit code_edges(const std::vector<int8_t>& replica);

    int count = 0;
    std::vector<float> position; //!< as a fraction of the period
    std::vector<float> drop;     //!< level before minus level after
    std::vector<float> dither;   //!< makes rounding to the fine grid unbiased at any rate
};

/*! Where one epoch lies, relative to the first sample handed to the correlator. */
struct epoch_timing {
    double start_samples; //!< in [0, 1)
    double length_samples;
    double phase_cycles;
    double cycles_per_sample;
};

/*! Antennas are interleaved in a power of two of columns, to fill the vector lanes. */
int interleaved_columns(int antenna_count);

/*!
 * \brief Correlates every antenna with a band-limited replica at any set of delays.
 *
 * A correlation with a two-level code is a signed sum of the samples' running sum at the
 * code's edges. Each edge adds a window of that running sum to the accumulator of its
 * sub-sample phase. One fixed matrix then filters and interpolates the accumulators into
 * taps, so the cost hardly depends on their number, and the peak has the same shape
 * wherever the chips fall between the samples.
 *
 * The running sum strides one vector, so it needs no shuffles; the matrix undoes that too.
 */
class correlator
{
public:
    explicit correlator(const receiver_config& config);

    /*! Samples read before the epoch's start and after its end. */
    int lead_samples() const { return -d_first_lag; }
    int trail_samples() const { return d_first_lag + d_lags + 1; }
    /*! Further samples that must be addressable after those; their values do not matter. */
    static constexpr int overrun_samples = 128;

    /*! `samples` is [sample][column]; `taps` receives [antenna][tap], as means. */
    void correlate(const cfloat* samples,
                   const code_edges& code,
                   const epoch_timing& timing,
                   cfloat* taps);

private:
    /*! The lags that one vector of taps draws on, and where their weights start. */
    struct tap_group {
        int first_lag;
        int lag_count;
        std::size_t weights_offset;
    };

    void plan_weights(const receiver_config& config);
    void accumulate_edges(const cfloat* samples, const code_edges& code, const epoch_timing& at);

    int d_antennas;
    int d_taps;
    int d_lanes;
    int d_sample_floats;
    int d_stride_samples;
    int d_phase_bits;
    int d_first_lag;
    int d_lags;
    int d_chunk_samples;
    std::vector<tap_group> d_groups;
    std::vector<int32_t> d_fine_positions;
    hwy::AlignedFreeUniquePtr<float[]> d_weights;
    hwy::AlignedFreeUniquePtr<float[]> d_running_sum;
    hwy::AlignedFreeUniquePtr<float[]> d_accumulators;
};

} // namespace gr::gnss_integrity::dsp
