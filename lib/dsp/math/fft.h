#pragma once

#include "dsp/math/constants.h"

#include <gnuradio/fft/fft.h>

#include <fftw3.h>
#include <volk/volk_alloc.hh>

#include <mutex>

namespace gr::gnss_integrity::dsp {

/*!
 * \brief An unnormalised FFT with its own buffers.
 *
 * gr::fft times candidate plans, which takes seconds at the search's sizes and lets the
 * machine's load change the rounding. An estimated plan keeps a replay exact.
 */
class fft
{
public:
    enum direction { forward = FFTW_FORWARD, inverse = FFTW_BACKWARD };

    fft(int size, direction sign) : input(size), output(size)
    {
        const std::lock_guard lock(gr::fft::planner::mutex());
        d_plan = fftwf_plan_dft_1d(size,
                                   reinterpret_cast<fftwf_complex*>(input.data()),
                                   reinterpret_cast<fftwf_complex*>(output.data()),
                                   sign,
                                   FFTW_ESTIMATE);
    }
    ~fft()
    {
        const std::lock_guard lock(gr::fft::planner::mutex());
        fftwf_destroy_plan(d_plan);
    }
    fft(const fft&) = delete;
    fft& operator=(const fft&) = delete;

    void execute() { fftwf_execute(d_plan); }

    volk::vector<cfloat> input;
    volk::vector<cfloat> output;

private:
    fftwf_plan d_plan;
};

} // namespace gr::gnss_integrity::dsp
