#include "dsp/detection/change_detector.h"

#include "dsp/math/statistics.h"

#include <algorithm>
#include <cmath>
#include <stdexcept>

namespace gr::gnss_integrity {

void cusum_config::check() const
{
    if (!(threshold > 0 && std::isfinite(threshold) && largest_increment > 0)) {
        throw std::invalid_argument("cusum: the threshold and the increment cap must be positive");
    }
    if (width < 1 || width > 4096 || window < 1 || window > 10000) {
        throw std::invalid_argument("cusum: the width must be 1 to 4096, the window 1 to 10000");
    }
    if (!(variance0 > 0 && variance1 > 0 && dof > 0 && noncentrality >= 0)) {
        throw std::invalid_argument(
            "cusum: variances and dof must be positive, the noncentrality not negative");
    }
}

namespace dsp {

namespace {

// In thresholds. The GLR idles near half of its threshold, Page's sum near zero.
constexpr double page_cap = 1.5;
constexpr double page_clear = 0.25;
constexpr double glr_clear = 0.5;

} // namespace

change_detector::change_detector(const cusum_config& config) : d_config(config)
{
    config.check();
    d_history.resize(config.form == cusum_form::windowed_glr ? config.window * config.width : 0);
    reset();
}

void change_detector::reset()
{
    d_sums.assign(d_config.width, 0);
    d_ages.assign(d_config.width, 0);
    d_updates = d_since_onset = 0;
    d_statistic = 0;
    d_alarm = false;
}

void change_detector::update(const float* values, double tolerance)
{
    if (!std::all_of(
            values, values + d_config.width, [](float value) { return std::isfinite(value); })) {
        return;
    }
    const bool glr = d_config.form == cusum_form::windowed_glr;
    if (glr) {
        update_glr(values, tolerance);
    } else {
        update_page(values);
    }
    const double clear_level = (glr ? glr_clear : page_clear) * d_config.threshold;
    d_alarm = d_alarm ? d_statistic > clear_level : d_statistic >= d_config.threshold;
}

double change_detector::increment(double value) const
{
    switch (d_config.form) {
    case cusum_form::gaussian:
        return gaussian_ratio(
            value, d_config.mean0, d_config.variance0, d_config.mean1, d_config.variance1);
    case cusum_form::exact:
        return exact_ratio(value, d_config.dof, d_config.noncentrality);
    default:
        return value;
    }
}

void change_detector::update_page(const float* values)
{
    const double limit = d_config.largest_increment;
    d_statistic = 0;
    d_since_onset = 0;
    for (int test = 0; test < d_config.width; ++test) {
        double& sum = d_sums[test];
        sum = std::min(sum, page_cap * d_config.threshold);
        sum = std::max(sum + std::clamp(increment(values[test]), -limit, limit), 0.0);
        d_ages[test] = sum > 0 ? d_ages[test] + 1 : 0;
        if (sum > d_statistic) {
            d_statistic = sum;
            d_since_onset = d_ages[test];
        }
    }
}

void change_detector::update_glr(const float* values, double tolerance)
{
    const auto stored = [&](long update) {
        return &d_history[update % d_config.window * d_config.width];
    };
    std::copy_n(values, d_config.width, stored(d_updates++));
    std::fill(d_sums.begin(), d_sums.end(), 0);
    d_statistic = 0;
    d_since_onset = 0;
    for (long span = 1; span <= std::min<long>(d_updates, d_config.window); ++span) {
        const float* const vector = stored(d_updates - span);
        double energy = 0;
        for (int entry = 0; entry < d_config.width; ++entry) {
            d_sums[entry] += vector[entry];
            energy += d_sums[entry] * d_sums[entry];
        }
        const double excess = std::max(std::sqrt(energy) - span * tolerance, 0.0);
        const double statistic =
            std::min(excess * excess / span, span * d_config.largest_increment);
        if (statistic > d_statistic) {
            d_statistic = statistic;
            d_since_onset = span;
        }
    }
}

} // namespace dsp
} // namespace gr::gnss_integrity
