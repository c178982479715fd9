#include "dsp/math/statistics.h"

#include <boost/math/special_functions/gamma.hpp>

#include <algorithm>
#include <cmath>

namespace gr::gnss_integrity::dsp {

double gamma_quantile(double terms, double tail)
{
    return boost::math::gamma_q_inv(terms, tail);
}

double gaussian_ratio(double x, double mean0, double variance0, double mean1, double variance1)
{
    return 0.5 * (std::log(variance0 / variance1) + std::pow(x - mean0, 2) / variance0 -
                  std::pow(x - mean1, 2) / variance1);
}

double exact_ratio(double q, double dof, double noncentrality)
{
    // The ratio is exp(-noncentrality) times the series 0F1(; dof; noncentrality q). Summing it
    // outwards from its largest term cannot overflow, as a Bessel function would.
    const double x = noncentrality * std::max(q, 0.0);
    if (x == 0) {
        return -noncentrality;
    }
    const double top = std::floor(0.5 * (std::sqrt(dof * dof + 4 * x) - dof));
    const double log_top = top * std::log(x) - boost::math::lgamma(top + 1) -
                           boost::math::lgamma(dof + top) + boost::math::lgamma(dof);
    constexpr double negligible = 1e-12;
    constexpr double laplace_from = 1e6;
    if (top > laplace_from) {
        const double variance = 1 / (1 / top + 1 / (top + dof));
        return log_top + 0.5 * std::log(boost::math::double_constants::two_pi * variance) -
               noncentrality;
    }
    double sum = 1;
    double term = 1;
    for (auto index = static_cast<int>(top); term > negligible; ++index) {
        term *= x / ((index + 1) * (dof + index));
        sum += term;
    }
    term = 1;
    for (auto index = static_cast<int>(top); index > 0 && term > negligible; --index) {
        term *= index * (dof + index - 1) / x;
        sum += term;
    }
    return log_top + std::log(sum) - noncentrality;
}

} // namespace gr::gnss_integrity::dsp
