#pragma once

#include "dsp/math/constants.h"

#include <volk/volk.h>

namespace gr::gnss_integrity::dsp {

/*! output[n] = input[n] exp(j 2 pi (phase + n cycles_per_sample)); may work in place. */
inline void rotate(
    cfloat* output, const cfloat* input, int count, double phase_cycles, double cycles_per_sample)
{
    auto phasor = cfloat(std::polar(1.0, two_pi * phase_cycles));
    const auto turn = cfloat(std::polar(1.0, two_pi * cycles_per_sample));
#if VOLK_VERSION >= 030100
    volk_32fc_s32fc_x2_rotator2_32fc(output, input, &turn, &phasor, count);
#else
    volk_32fc_s32fc_x2_rotator_32fc(output, input, turn, &phasor, count);
#endif
}

} // namespace gr::gnss_integrity::dsp
