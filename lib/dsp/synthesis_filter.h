#pragma once

#include "constants.h"

#include <fftw3.h>
#include <volk/volk_alloc.hh>

#include <cstdint>
#include <vector>

namespace gr::gnss_integrity::dsp {

/*!
 * A long FIR filter on one stream, by overlap-save.
 *
 * gr::fft picks its algorithm by timing it, which would let the rounding of a scene's samples
 * change from run to run. Here FFTW estimates instead, and works in place so that the plans
 * which gr::fft has stored do not apply.
 */
class overlap_save_filter
{
public:
    //! Each transform is this many times as long as the taps.
    static constexpr int lengths_per_transform = 8;

    explicit overlap_save_filter(const std::vector<cfloat>& taps);
    ~overlap_save_filter();
    overlap_save_filter(const overlap_save_filter&) = delete;
    overlap_save_filter& operator=(const overlap_save_filter&) = delete;

    int64_t step() const { return d_block.size() - d_history.size(); }

    //! Filter the next steps * step() samples in place.
    void apply(cfloat* samples, int64_t steps);

private:
    std::vector<cfloat> d_history;
    volk::vector<cfloat> d_block;
    volk::vector<cfloat> d_response;
    fftwf_plan d_forward;
    fftwf_plan d_backward;
};

} // namespace gr::gnss_integrity::dsp
