#include "dsp/alignment/delay_lines.h"

#include <doctest/doctest.h>

#include <algorithm>
#include <numeric>

using namespace gr::gnss_integrity::dsp;

TEST_CASE("delay lines: each change holds from its sample on, whatever the portions")
{
    constexpr int count = 1000;
    std::vector<cfloat> ramp(count);
    std::iota(ramp.begin(), ramp.end(), 0.0F);
    for (const int portion : {1, 7, 64, count}) {
        delay_lines lines(2, 0);
        lines.set_delays(100, {0, 30});
        lines.set_delays(400, {5, 90});
        lines.set_delays(700, {0, 2});
        std::vector<std::vector<cfloat>> out(2, std::vector<cfloat>(count));
        for (int first = 0; first < count; first += portion) {
            lines.process({&ramp[first], &ramp[first]},
                          {&out[0][first], &out[1][first]},
                          std::min(portion, count - first));
        }
        const auto delayed = [&](int antenna, int first, int end, int delay) {
            return std::equal(
                out[antenna].begin() + first, out[antenna].begin() + end, &ramp[first - delay]);
        };
        INFO("portion ", portion);
        CHECK(delayed(0, 0, 400, 0));
        CHECK(delayed(0, 405, 700, 5));
        CHECK(delayed(0, 700, count, 0));
        CHECK(delayed(1, 0, 100, 0));
        CHECK(delayed(1, 130, 400, 30));
        CHECK(delayed(1, 490, 700, 90));
        CHECK(delayed(1, 700, count, 2));
    }
}
