#include "dsp/correlation/correlator.h"
#include "dsp/correlation/pattern_sums.h"
#include "simulated_receiver.h"

#include <doctest/doctest.h>

#include <cmath>
#include <limits>
#include <numeric>

using namespace testing;

namespace {

constexpr int margin_samples = 400;

/*! One code period that starts at sample `start`, through the replica filter. */
std::vector<double>
filtered_replica(const receiver_config& config, double start, double length, int count)
{
    const auto& filter = config.replica_filter;
    std::vector<double> step(filter.size() + 1);
    std::partial_sum(filter.begin(), filter.end(), step.begin() + 1);
    const auto step_at = [&](double time) {
        const double place = time * receiver_config::filter_points_per_sample + 0.5 * filter.size();
        if (place <= 0 || place >= filter.size()) {
            return place <= 0 ? 0.0 : 1.0;
        }
        const auto below = static_cast<int>(place);
        return (step[below] + (place - below) * filter[below]) / step.back();
    };
    const auto& code = config.replicas[0];
    const int chips = code.size();
    std::vector<double> levels(count);
    for (int chip = 0; chip <= chips; ++chip) {
        const int rise = (chip < chips ? code[chip] : 0) - (chip > 0 ? code[chip - 1] : 0);
        const double edge = start + chip * length / chips;
        for (int sample = static_cast<int>(edge) - 9; rise != 0 && sample < edge + 10; ++sample) {
            levels[sample] += rise * (step_at(sample - edge) - step_at(sample - 1 - edge));
        }
    }
    std::partial_sum(levels.begin(), levels.end(), levels.begin());
    return levels;
}

/*! Just what the kernel may read, with NaN wherever it promises that values do not matter. */
std::vector<cfloat> interleave(const streams& samples, const dsp::correlator& kernel, double end)
{
    const int columns = dsp::interleaved_columns(samples.size());
    const int used = kernel.lead_samples() + std::ceil(end) + kernel.trail_samples();
    std::vector<cfloat> rows((used + dsp::correlator::overrun_samples) * columns,
                             std::numeric_limits<float>::quiet_NaN());
    for (int row = 0; row < used; ++row) {
        for (std::size_t antenna = 0; antenna < samples.size(); ++antenna) {
            rows[row * columns + antenna] =
                samples[antenna][margin_samples - kernel.lead_samples() + row];
        }
    }
    return rows;
}

void compare_with_direct(const receiver_config& config,
                         double start,
                         double cycles_per_sample,
                         double stretch = -4e-6)
{
    INFO(config.sample_rate_hz, " Hz, ", config.antenna_count, " x ", config.tap_count(), " taps");
    const dsp::epoch_timing timing{
        start, config.epoch_samples() * (1 + stretch), 0.3, cycles_per_sample};
    const int count = timing.length_samples + 2 * margin_samples;
    const auto replica = [&](double chips) {
        const double delayed = margin_samples + start + chips * config.samples_per_chip();
        return filtered_replica(config, delayed, timing.length_samples, count);
    };

    streams baseband = receive(config, {}, count / config.sample_rate_hz);
    streams samples = baseband;
    const auto prompt = replica(0);
    for (int sample = 0; sample < count; ++sample) {
        const double cycles = timing.phase_cycles + (sample - margin_samples) * cycles_per_sample;
        const auto carrier = cfloat(std::polar(1.0, dsp::two_pi * cycles));
        for (int antenna = 0; antenna < config.antenna_count; ++antenna) {
            baseband[antenna][sample] += cfloat(prompt[sample] * std::polar(1.0, 1.0 * antenna));
            samples[antenna][sample] = baseband[antenna][sample] * carrier;
        }
    }
    std::vector<cdouble> direct(config.antenna_count * config.tap_count());
    for (int tap = 0; tap < config.tap_count(); ++tap) {
        const auto levels = replica(config.tap_offsets_chips[tap]);
        for (int antenna = 0; antenna < config.antenna_count; ++antenna) {
            cdouble& mean = direct[antenna * config.tap_count() + tap];
            for (int sample = 0; sample < count; ++sample) {
                mean += cdouble(baseband[antenna][sample]) * levels[sample] / timing.length_samples;
            }
        }
    }
    REQUIRE(std::abs(direct[config.tap_count() / 2]) > 0.7);

    on_every_instruction_set([&] {
        dsp::correlator kernel(config);
        const auto rows = interleave(samples, kernel, start + timing.length_samples);
        const int origin = kernel.lead_samples() * dsp::interleaved_columns(config.antenna_count);
        std::vector<cfloat> taps(direct.size());
        // Twice, because nothing may be left over from the epoch before.
        for (int epoch = 0; epoch < 2; ++epoch) {
            kernel.correlate(
                &rows[origin], dsp::code_tables(config.replicas[0]), timing, taps.data());
        }
        for (std::size_t index = 0; index < taps.size(); ++index) {
            REQUIRE(std::abs(cdouble(taps[index]) - direct[index]) < 2e-3);
        }
    });
}

bool folds_by_pattern(const receiver_config& config)
{
    bool ever = false;
    on_every_instruction_set([&] { ever = ever || dsp::pattern_sums::suits(config); });
    return ever;
}

} // namespace

TEST_CASE("correlator: one to eight antennas")
{
    for (int antennas = 1; antennas <= max_antennas; ++antennas) {
        compare_with_direct(make_config(4e6, antennas), 0.37, 8e-4);
    }
}

TEST_CASE("correlator: tap counts around every vector length")
{
    for (const int taps : {3, 5, 8, 9, 15, 16, 17, 37, 127, 128}) {
        compare_with_direct(make_config(10e6, 2, taps), 0.5, -3e-4);
    }
}

TEST_CASE("correlator: the lowest and highest rates, and whole samples a chip")
{
    for (const double rate_hz : {2e6, 2.046e6, 12.3456789e6, 16.368e6, 100e6}) {
        compare_with_direct(make_config(rate_hz, 1), 0, 5e3 / rate_hz);
        compare_with_direct(make_config(rate_hz, 8, 3), 0.999999, -5e3 / rate_hz);
    }
}

TEST_CASE("correlator: any carrier frequency")
{
    for (const double cycles_per_sample : {0.0, 0.0625, 0.25, -0.4321, 0.5}) {
        compare_with_direct(make_config(8e6, 1), 0.2, cycles_per_sample);
        compare_with_direct(make_config(8e6, 4), 0.2, cycles_per_sample);
    }
}

TEST_CASE("correlator: long codes and long epochs")
{
    compare_with_direct(make_config(12e6, 1, 11, 10230), 0.6, 1e-4);
    compare_with_direct(make_config(25e6, 4, 23, 10230), 0.6, 1e-4);
    auto config = make_config(20e6, 3, 11, 8184);
    config.epoch_s = 4e-3;
    compare_with_direct(config, 0.6, 1e-4);
}

TEST_CASE("correlator: patterns, for every size of a piece's last block")
{
    for (const double rate_hz : {17.1e6, 18.414e6, 19e6, 20.46e6, 21.5e6, 25e6, 61.44e6}) {
        REQUIRE(folds_by_pattern(make_config(rate_hz, 2)));
        for (const int antennas : {1, 2, 3}) {
            compare_with_direct(make_config(rate_hz, antennas, 5), 0.999999, 5e3 / rate_hz);
        }
    }
    CHECK_FALSE(folds_by_pattern(make_config(16.368e6, 2)));
}

TEST_CASE("correlator: patterns, at any carrier and with a clock that is far off")
{
    for (const double cycles_per_sample : {0.0, 0.25, -0.4321, 0.5}) {
        compare_with_direct(make_config(20.46e6, 1), 0, cycles_per_sample, 1.3e-4);
        compare_with_direct(make_config(20.46e6, 4), 0.2, cycles_per_sample, -1.3e-4);
    }
}

TEST_CASE("correlator: patterns, with short pieces and lopsided taps")
{
    for (const int antennas : {1, 2, 4}) {
        auto config = make_config(6.5e6, antennas);
        config.tap_offsets_chips = {-0.1, 0, 0.2};
        REQUIRE((antennas == 4 || folds_by_pattern(config)));
        compare_with_direct(config, 0.4, 0.01);
        config = make_config(30e6, antennas);
        config.tap_offsets_chips = {-0.2, 0, 2.2};
        REQUIRE((antennas == 4 || folds_by_pattern(config)));
        compare_with_direct(config, 0.4, 0.01);
    }
}

TEST_CASE("correlator: patterns, with very many pieces and with very long ones")
{
    auto config = make_config(92.07e6, 1, 3, 10230);
    config.tap_offsets_chips = {-0.5, 0, 0.5};
    REQUIRE(folds_by_pattern(config));
    compare_with_direct(config, 0.6, 0.2345);
    config = make_config(200e6, 1, 3, 255);
    config.tap_offsets_chips = {-0.1, 0, 0.1};
    CHECK_FALSE(folds_by_pattern(config));
    compare_with_direct(config, 0.6, 0.2345);
}

TEST_CASE("correlator: sizes out of range are refused")
{
    CHECK_THROWS_AS(dsp::correlator(make_config(4e6, 9)), std::invalid_argument);
    CHECK_THROWS_AS(dsp::correlator(make_config(4e6, 0)), std::invalid_argument);
    CHECK_THROWS_AS(dsp::correlator(make_config(4e6, 1, 2)), std::invalid_argument);
    CHECK_THROWS_AS(dsp::correlator(make_config(4e6, 1, 129)), std::invalid_argument);
    CHECK_THROWS_AS(dsp::correlator(make_config(5e5, 1)), std::invalid_argument);
    auto three_levels = make_config(4e6, 1);
    three_levels.replicas[1][7] = 0;
    CHECK_THROWS_AS(dsp::correlator{three_levels}, std::invalid_argument);
}

TEST_CASE("correlator: a data component's prompt is the plain sum over whole samples")
{
    for (const int antennas : {1, 2, 3, 8}) {
        receiver_config config = make_config(antennas == 2 ? 20e6 : 4e6, antennas);
        config.data_replicas = config.replicas;
        const auto& code = config.replicas[1];
        const dsp::epoch_timing timing{0.37, config.epoch_samples() * (1 - 4e-6), 0.3, 8e-4};
        const int count = timing.length_samples + 2 * margin_samples;
        streams samples = receive(config, {}, count / config.sample_rate_hz);
        std::vector<cdouble> direct(antennas);
        for (int sample = 1; sample < timing.length_samples; ++sample) {
            const double periods = (sample - timing.start_samples) / timing.length_samples;
            const double level = code[static_cast<std::size_t>(periods * code.size())];
            const cdouble carrier = timing.phasor_at(sample);
            for (int antenna = 0; antenna < antennas; ++antenna) {
                cfloat& value = samples[antenna][margin_samples + sample];
                value += cfloat(level * carrier * std::polar(1.0, 1.0 * antenna));
                direct[antenna] +=
                    cdouble(value) * std::conj(carrier) * level / timing.length_samples;
            }
        }
        on_every_instruction_set([&] {
            dsp::correlator kernel(config);
            const auto rows = interleave(samples, kernel, 1 + timing.length_samples);
            const int origin = kernel.lead_samples() * dsp::interleaved_columns(antennas);
            std::vector<cfloat> taps(antennas * config.tap_count());
            const dsp::code_tables pilot(config.replicas[0]);
            const dsp::code_tables data(code);
            kernel.correlate(&rows[origin], pilot, timing, taps.data(), &data);
            for (int antenna = 0; antenna < antennas; ++antenna) {
                // The kernel places an edge to a fraction of a sample, and may round it across one.
                REQUIRE(std::abs(cdouble(kernel.data_prompts()[antenna]) - direct[antenna]) < 0.03);
            }
        });
    }
}
