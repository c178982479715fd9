#pragma once

#include "dsp/input/snapshot.h"

namespace gr::gnss_integrity::dsp {

/*!
 * \brief Removes spurs and tone jammers from a snapshot.
 *
 * A tone meets one line of a code's spectrum at some Doppler, and two or three together beat
 * into what looks like a peak. `period` is the number of points in a code period.
 */
snapshot without_tones(snapshot points, int period);

} // namespace gr::gnss_integrity::dsp
