#include "dsp/tracking/continuity_monitor.h"
#include "simulated_receiver.h"

#include <doctest/doctest.h>

#include <cmath>

using namespace testing;

namespace {

struct carrier {
    double power;
    double jump_rad;
};

/*! What is found seven epochs after the carriers have jumped. */
dsp::continuity_monitor::finding after_jumps(const std::vector<carrier>& carriers)
{
    constexpr int epochs = 50;
    std::vector<dsp::epoch_log> logs(carriers.size());
    dsp::continuity_monitor::logs sky;
    for (std::size_t index = 0; index < carriers.size(); ++index) {
        const auto [power, jump_rad] = carriers[index];
        dsp::epoch_log& log = logs[index];
        log.closed_epochs = epochs;
        log.expected_power = power;
        log.delay_variance = 1;
        for (int epoch = 0; epoch < epochs; ++epoch) {
            log.add(std::polar(std::sqrt(power + 1), epoch < epochs - 7 ? 0 : jump_rad), 2, 0, 0);
        }
        sky.push_back(&log);
    }
    return dsp::continuity_monitor(make_config(4e6, 1)).add({}, sky);
}

} // namespace

TEST_CASE("noise on the weak satellites is no break, and a jump of each carrier is one")
{
    using finding = dsp::continuity_monitor::finding;
    CHECK(after_jumps({{10, -0.27}, {61, 0}, {18, 0.29}, {6.2, 0.48}, {13, 1.16}}) ==
          finding::none);
    CHECK(after_jumps({{10, -1.1}, {61, 0}, {18, 0.7}, {6.2, -0.6}, {13, 1.16}}) ==
          finding::disturbed);
}
