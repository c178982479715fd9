#include "dsp/math/carrier_fit.h"

#include <algorithm>

namespace gr::gnss_integrity::dsp {

double parabola_peak(double before, double middle, double after)
{
    const double curvature = 2 * middle - before - after;
    if (curvature <= 0) {
        return after == before ? 0 : std::copysign(1.0, after - before);
    }
    return std::clamp(0.5 * (after - before) / curvature, -1.0, 1.0);
}

namespace {

cdouble squared_spectrum(const std::vector<cdouble>& prompts, double cycles_per_epoch)
{
    const cdouble turn = std::polar(1.0, -2 * two_pi * cycles_per_epoch);
    cdouble sum = 0;
    for (auto prompt = prompts.rbegin(); prompt != prompts.rend(); ++prompt) {
        sum = sum * turn + *prompt * *prompt;
    }
    return sum;
}

} // namespace

double carrier_phase(const std::vector<cdouble>& prompts)
{
    return std::arg(squared_spectrum(prompts, 0)) / (2 * two_pi);
}

carrier_fit fit_carrier(const std::vector<cdouble>& prompts)
{
    const auto spectrum = [&](double cycles_per_epoch) {
        return squared_spectrum(prompts, cycles_per_epoch);
    };
    const int steps_a_side = 2 * static_cast<int>(prompts.size());
    const double step = 0.25 / std::max(steps_a_side, 1);
    double best = 0;
    double best_power = std::norm(spectrum(0));
    for (int index = -steps_a_side; index < steps_a_side; ++index) {
        const double power = std::norm(spectrum(index * step));
        if (power > best_power) {
            best_power = power;
            best = index * step;
        }
    }
    best += step * parabola_peak(std::abs(spectrum(best - step)),
                                 std::sqrt(best_power),
                                 std::abs(spectrum(best + step)));
    return {best, std::arg(spectrum(best)) / (2 * two_pi)};
}

} // namespace gr::gnss_integrity::dsp
