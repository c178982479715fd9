#include "dsp/synthesis/synthesis.h"
#include "dsp/synthesis/synthesis_filter.h"
#include "simulated_receiver.h"

#include <doctest/doctest.h>

#include <algorithm>
#include <cmath>

using namespace testing;

TEST_CASE("synthesis: a ray is its waveform times its signs, carrier and weights")
{
    constexpr int tiles = 3;
    constexpr int count = tiles * dsp::tile_samples;
    constexpr int phases = 16;
    constexpr int lead = 4;
    constexpr int length = 712;
    constexpr double period_samples = 700.5;
    const auto waveform = [](double period) { return std::pow(std::sin(7 * dsp::pi * period), 2); };
    std::vector<float> table;
    for (int phase = 0; phase <= phases; ++phase) {
        for (int index = 0; index < length; ++index) {
            const double period = (index - lead + 1.0 * phase / phases) / period_samples;
            table.push_back(period > 0 && period < 1 ? waveform(period) : 0);
        }
    }
    const auto period_at = [](double sample) { return -1.3 + sample * 1.00002 / period_samples; };
    const auto cycles_at = [](double sample) { return 0.1 - 0.0123 * sample; };
    const std::vector<int8_t> signs{1, -1, -1};
    std::vector<double> periods;
    std::vector<double> cycles;
    for (int tile = 0; tile <= tiles; ++tile) {
        periods.push_back(period_at(tile * dsp::tile_samples));
        cycles.push_back(cycles_at(tile * dsp::tile_samples));
    }
    const auto weights = receive(make_config(2e6, 1), {}, tiles * max_antennas / 2e6)[0];
    const dsp::ray ray{{table.data(), 1, phases, length, lead, period_samples},
                       signs.data(),
                       3,
                       periods.data(),
                       cycles.data(),
                       weights.data(),
                       101,
                       count - 77};

    on_every_instruction_set([&] {
        std::vector<cfloat> samples(max_antennas * count, 1);
        dsp::add_rays({ray}, max_antennas, tiles, samples.data());
        for (int sample = 0; sample < count; ++sample) {
            const double period = period_at(sample);
            const bool on = sample >= ray.first_sample && sample < ray.end_sample;
            const double level =
                on ? signs[static_cast<int>(period + 3) % 3] * waveform(period) : 0;
            const auto value = cfloat(level * std::polar(1.0, dsp::two_pi * cycles_at(sample)));
            const int antenna = sample % max_antennas;
            const cfloat weight = weights[sample / dsp::tile_samples * max_antennas + antenna];
            REQUIRE(std::abs(samples[antenna * count + sample] - 1.0F - weight * value) < 1e-4);
        }
    });
}

TEST_CASE("synthesis: noise is white, circular and Gaussian, however it is portioned")
{
    constexpr int tiles = 64;
    constexpr double count = tiles * dsp::tile_samples;
    std::vector<uint32_t> seed(dsp::noise_words * dsp::noise_lanes);
    std::generate(seed.begin(), seed.end(), seeded(3));
    on_every_instruction_set([&] {
        std::vector<cfloat> noise(count);
        auto state = seed;
        dsp::fill_gaussian(state.data(), 4, tiles, noise.data());
        double power = 0;
        double beyond_three = 0;
        cdouble square = 0;
        cdouble lagged = 0;
        cdouble previous = 0;
        for (const cdouble value : noise) {
            power += std::norm(value) / count;
            beyond_three += std::norm(value) > 3 * 4 ? 1 / count : 0;
            square += value * value / count;
            lagged += value * std::conj(previous) / count;
            previous = value;
        }
        CHECK(std::abs(power - 4) < 0.06);
        CHECK(std::abs(beyond_three - std::exp(-3)) < 0.004);
        CHECK(std::abs(square) < 0.08);
        CHECK(std::abs(lagged) < 0.06);

        std::vector<cfloat> pieces(count);
        state = seed;
        dsp::fill_gaussian(state.data(), 4, 1, pieces.data());
        dsp::fill_gaussian(state.data(), 4, tiles - 1, &pieces[dsp::tile_samples]);
        CHECK((pieces == noise));
    });
}

TEST_CASE("synthesis: the filter is a convolution, across calls too")
{
    const auto config = make_config(2e6, 1);
    for (const int tap_count : {1, 2, 33}) {
        const auto taps = receive(config, {}, tap_count / 2e6)[0];
        dsp::overlap_save_filter filter(taps);
        const auto input = receive(config, {}, 3 * filter.step() / 2e6)[0];
        auto output = input;
        filter.apply(output.data(), 1);
        filter.apply(&output[filter.step()], 2);
        for (int sample = 0; sample < 3 * filter.step(); ++sample) {
            cfloat expected;
            for (int tap = 0; tap < std::min(tap_count, sample + 1); ++tap) {
                expected += taps[tap] * input[sample - tap];
            }
            REQUIRE(std::abs(output[sample] - expected) < 1e-4);
        }
    }
    CHECK_THROWS_AS(dsp::overlap_save_filter(std::vector<cfloat>()), std::invalid_argument);
}
