#pragma once

#include "dsp/math/constants.h"
#include "dsp/math/fft.h"

#include <cstdint>
#include <vector>

namespace gr::gnss_integrity::dsp {

//! A long FIR filter on one stream, by overlap-save.
class overlap_save_filter
{
public:
    explicit overlap_save_filter(const std::vector<cfloat>& taps);

    int64_t step() const { return d_response.size() - d_overlap; }

    //! Filter the next steps * step() samples in place.
    void apply(cfloat* samples, int64_t steps);

private:
    int64_t d_overlap;
    fft d_forward;
    fft d_backward;
    volk::vector<cfloat> d_response;
};

} // namespace gr::gnss_integrity::dsp
