#pragma once

#include "dsp/math/constants.h"

namespace gr::gnss_integrity::dsp {

/*!
 * \brief Zeroes pulses, if they hold a good part of the energy. Returns the share of samples
 * zeroed.
 *
 * Power is judged in blocks of `block_samples`, against the quietest quarter of them, or against
 * `usual_power` if that is more: what precedes a fall in gain is no pulse.
 */
double blank_pulses(cfloat* samples, int count, int block_samples, float usual_power);

/*! The mean power of those samples that are not zero. */
float power_of_nonzero(const cfloat* samples, int count);

} // namespace gr::gnss_integrity::dsp
