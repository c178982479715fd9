#pragma once

#include "dsp/tracking/epoch_log.h"

#include <vector>

namespace gr::gnss_integrity::dsp {

/*!
 * \brief Learns how much the receiver's oscillator shakes the carriers, for their loops to follow.
 *
 * Loops that are too narrow leave an error that all satellites share and that lasts from one epoch
 * to the next. Thermal noise does neither, and an echo's error is not shared.
 */
class oscillator_noise
{
public:
    /*! Of a good TCXO and a poor one at L1, in cycles squared per second. */
    static constexpr double least_diffusion = 1e-3;
    static constexpr double most_diffusion = 0.3;

    /*! Call with every slice, once it is tracked. */
    void add(const std::vector<const epoch_log*>& sky);
    double phase_diffusion() const { return d_diffusion; }

private:
    double d_diffusion = least_diffusion;
};

} // namespace gr::gnss_integrity::dsp
