#pragma once

#include "dsp/math/constants.h"

/*! The mitigator's loops over samples and bins. */
namespace gr::gnss_integrity::dsp::kernels {

/*! output[n] = values[n] gain + addend[n]. `gains` has each twice; `addend` may be null. */
void window(
    const cfloat* values, const float* gains, const cfloat* addend, int count, cfloat* output);
/*! The sum of values[n] conj(reference[n]). `count` is a multiple of 8. */
cdouble precise_conjugate_dot(const cdouble* values, const cdouble* reference, int count);
/*! A copy with zero for each I or Q that is not finite, or too large for sums of squares. */
void copy_finite(const cfloat* values, int count, cfloat* output);

} // namespace gr::gnss_integrity::dsp::kernels
