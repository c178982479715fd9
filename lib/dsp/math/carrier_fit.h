#pragma once

#include "dsp/math/constants.h"

#include <vector>

namespace gr::gnss_integrity::dsp {

struct carrier_fit {
    double cycles_per_epoch; //!< within a quarter of zero
    double phase_cycles;     //!< at the first prompt, modulo a half
};

/*! The carrier left in consecutive prompts. They are squared, so data bits do not matter. */
carrier_fit fit_carrier(const std::vector<cdouble>& prompts);

/*! The same phase, with the frequency taken as right. */
double carrier_phase(const std::vector<cdouble>& prompts);

/*! Where a parabola through three equally spaced values peaks, in steps from the middle one. */
double parabola_peak(double before, double middle, double after);

} // namespace gr::gnss_integrity::dsp
