#include "dsp/tracking/oscillator_noise.h"

#include <algorithm>
#include <cmath>

namespace gr::gnss_integrity::dsp {

namespace {

// The loops widen in some 0.2 s, until their shared error is 0.1 rad, and narrow again in 1 s.
// Chosen; checked by tests/end_to_end/test_position.py.
constexpr double allowed_error_rad2 = 0.01;
constexpr double gain_per_rad2 = 0.5;
constexpr double least_power = 3;
constexpr int fewest_satellites = 3;
// The error of a loop that is still pulling in is its own.
constexpr int least_closed_epochs = 10;

double phase_error_rad(const epoch_log& log, int skipped)
{
    const epoch_means epoch = log.mean(1, skipped);
    return epoch.square.imag() / (2 * std::max(log.expected_power, epoch.prompt + 1));
}

} // namespace

void oscillator_noise::add(const std::vector<const epoch_log*>& sky)
{
    int heard = 0;
    double sum_rad = 0;
    double sum_before_rad = 0;
    for (const epoch_log* log : sky) {
        if (std::min(log->closed_epochs, log->size()) >= least_closed_epochs &&
            log->expected_power > least_power) {
            ++heard;
            sum_rad += phase_error_rad(*log, 0);
            sum_before_rad += phase_error_rad(*log, 1);
        }
    }
    if (heard >= fewest_satellites) {
        const double lasting_rad2 = sum_rad * sum_before_rad / (heard * heard);
        d_diffusion *= std::exp(gain_per_rad2 * (lasting_rad2 - allowed_error_rad2));
        d_diffusion = std::clamp(d_diffusion, least_diffusion, most_diffusion);
    }
}

} // namespace gr::gnss_integrity::dsp
