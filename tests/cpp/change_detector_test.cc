#include "dsp/detection/change_detector.h"
#include "dsp/math/statistics.h"

#include <doctest/doctest.h>

#include <cmath>
#include <stdexcept>

using namespace gr::gnss_integrity;
using doctest::Approx;

namespace {

cusum_config make_config(cusum_form form, double threshold, int width = 1)
{
    cusum_config config;
    config.form = form;
    config.threshold = threshold;
    config.width = width;
    return config;
}

void repeat(dsp::change_detector& detector, int times, const std::vector<float>& values)
{
    for (int time = 0; time < times; ++time) {
        detector.update(values.data());
    }
}

} // namespace

TEST_CASE("change detector: Page's sum alarms at the threshold and dates the onset")
{
    // From N(0, 1) to N(1, 1) the increment is x - 1/2.
    dsp::change_detector detector(make_config(cusum_form::gaussian, 9.9, 2));
    repeat(detector, 50, {0, 0});
    repeat(detector, 4, {1, 2.5});
    CHECK(detector.statistic() == Approx(8));
    CHECK_FALSE(detector.alarm());
    repeat(detector, 1, {1, 2.5});
    CHECK(detector.alarm());
    CHECK(detector.updates_since_onset() == 5);
    detector.reset();
    CHECK_FALSE(detector.alarm());
    CHECK(detector.statistic() == 0);
}

TEST_CASE("change detector: the time to clear does not grow with the fault")
{
    for (const int fault_updates : {20, 20000}) {
        dsp::change_detector detector(make_config(cusum_form::increments, 10));
        repeat(detector, fault_updates, {1});
        repeat(detector, 12, {-1});
        CHECK(detector.alarm());
        repeat(detector, 1, {-1});
        CHECK_FALSE(detector.alarm());
    }
}

TEST_CASE("change detector: wild updates are capped or skipped")
{
    for (const auto form : {cusum_form::increments,
                            cusum_form::gaussian,
                            cusum_form::exact,
                            cusum_form::windowed_glr}) {
        auto config = make_config(form, 10);
        config.largest_increment = 3;
        dsp::change_detector detector(config);
        for (const float value : {1e12F, NAN, INFINITY, -INFINITY}) {
            repeat(detector, 1, {value});
            CHECK(detector.statistic() == 3);
        }
    }
}

TEST_CASE("change detector: the GLR takes the best span within its window")
{
    auto config = make_config(cusum_form::windowed_glr, 1000, 2);
    config.window = 7;
    dsp::change_detector detector(config);
    repeat(detector, 10, {0, 0});
    repeat(detector, 3, {3, -4});
    CHECK(detector.statistic() == Approx(3 * 25));
    CHECK(detector.updates_since_onset() == 3);
    repeat(detector, 30, {3, -4});
    CHECK(detector.statistic() == Approx(7 * 25));
    const float values[] = {3, -4};
    detector.update(values, 2);
    CHECK(detector.statistic() == Approx(7 * 9));
}

TEST_CASE("change detector: settings out of range are refused")
{
    for (const auto& config : {make_config(cusum_form::increments, 0),
                               make_config(cusum_form::increments, NAN),
                               make_config(cusum_form::windowed_glr, 1, 0)}) {
        CHECK_THROWS_AS(dsp::change_detector{config}, std::invalid_argument);
    }
}

TEST_CASE("statistics: closed forms")
{
    CHECK(dsp::gamma_quantile(1, 1e-9) == Approx(std::log(1e9)));
    for (const double energy : {0.0, 0.3, 5.0, 400.0}) {
        const double bessel = std::cyl_bessel_i(0, 2 * std::sqrt(3 * energy));
        CHECK(dsp::exact_ratio(energy, 1, 3) == Approx(std::log(bessel) - 3).epsilon(1e-3));
    }
}
