#pragma once

#include "dsp/math/constants.h"

#include <utility>

/*! The loops of the search and the noise meter. VOLK 2.5's take 1.5 to 9 times as long. */
namespace gr::gnss_integrity::dsp::kernels {

/*! The sum of values[n] conj(reference[n]). */
cfloat conjugate_dot(const cfloat* values, const cfloat* reference, int count);
/*! product[n] = values[n] conj(reference[n]). */
void multiply_conjugate(const cfloat* values, const cfloat* reference, int count, cfloat* product);
/*! sum[n] += weight values[n]. */
void add_scaled(const cfloat* values, cfloat weight, int count, cfloat* sum);
/*! sum[n] += weights[n] values[n]. */
void add_product(const cfloat* values, const cfloat* weights, int count, cfloat* sum);
/*! power[n] += |values[n]|^2. */
void add_power(const cfloat* values, int count, float* power);
/*! `count` is a multiple of 16. */
std::pair<float, float> sum_and_maximum(const float* power, int count);

} // namespace gr::gnss_integrity::dsp::kernels
