#include "simulated_receiver.h"

#include "dsp/math/vector_kernels.h"

#include <doctest/doctest.h>

#include <algorithm>
#include <cmath>

namespace testing {

namespace {

double sinc(double x)
{
    return x == 0 ? 1 : std::sin(dsp::pi * x) / (dsp::pi * x);
}

/*! A low-pass filter at 0.45 of the sample rate, with unit sum. */
std::vector<double> replica_filter()
{
    constexpr int half_samples = 8;
    constexpr int points = receiver_config::filter_points_per_sample;
    std::vector<double> response;
    for (int point = -half_samples * points; point <= half_samples * points; ++point) {
        const double time = static_cast<double>(point) / points;
        response.push_back(0.9 / points * sinc(0.9 * time) * sinc(time / half_samples));
    }
    return response;
}

std::vector<float> replica_spectrum(double samples_per_chip)
{
    constexpr int bins = 256;
    std::vector<float> powers;
    for (int bin = 0; bin < bins; ++bin) {
        const double cycles = std::remainder(static_cast<double>(bin) / bins, 1.0);
        const double density = samples_per_chip * std::pow(sinc(cycles * samples_per_chip), 2);
        powers.push_back(std::abs(cycles) < 0.45 ? density / bins : 0);
    }
    return powers;
}

} // namespace

std::mt19937 seeded(unsigned seed)
{
    return std::mt19937(seed);
}

receiver_config make_config(double rate_hz, int antennas, int taps, int chips)
{
    receiver_config config;
    config.sample_rate_hz = rate_hz;
    config.antenna_count = antennas;
    config.slot_count = 4;
    config.carrier_hz = 1575.42e6;
    config.epoch_s = 1e-3;
    config.code_chips = chips;
    config.epochs_per_symbol = 20;
    config.doppler_span_hz = 3e3;
    auto random = seeded(1);
    config.replicas.assign(4, std::vector<int8_t>(chips));
    for (auto& replica : config.replicas) {
        std::generate(replica.begin(), replica.end(), [&] { return random() % 2 == 0 ? 1 : -1; });
    }
    for (int tap = 0; tap < taps; ++tap) {
        config.tap_offsets_chips.push_back(2.0 * tap / (taps - 1) - 1);
    }
    config.replica_filter = replica_filter();
    config.replica_spectrum = replica_spectrum(config.samples_per_chip());
    return config;
}

streams receive(const receiver_config& config, const std::vector<satellite>& sky, double seconds)
{
    const auto count = std::lround(seconds * config.sample_rate_hz);
    streams samples(config.antenna_count, std::vector<cfloat>(count));
    auto random = seeded(2);
    std::normal_distribution<float> normal(0, std::sqrt(0.5F));
    for (auto& antenna : samples) {
        std::generate(antenna.begin(), antenna.end(), [&] {
            return cfloat{normal(random), normal(random)};
        });
    }
    const cfloat antenna_turn = std::polar(1.0F, 1.0F);
    for (const satellite& source : sky) {
        const auto& code = config.replicas[source.prn - 1];
        const double step = (1 + source.doppler_hz / config.carrier_hz) / config.samples_per_chip();
        const cdouble turn = std::polar(
            1.0, dsp::two_pi * (config.if_hz + source.doppler_hz) / config.sample_rate_hz);
        cdouble carrier = std::sqrt(std::pow(10, source.cn0_dbhz / 10) / config.sample_rate_hz);
        for (long sample = 0; sample < count; ++sample, carrier *= turn) {
            const auto chip = static_cast<std::size_t>(source.code_phase_chips + sample * step);
            auto value = cfloat(carrier) * static_cast<float>(code[chip % code.size()]);
            for (auto& antenna : samples) {
                antenna[sample] += value;
                value *= antenna_turn;
            }
        }
    }
    return samples;
}

void feed(dsp::slicer& slicer,
          const streams& samples,
          int first,
          int end,
          int portion,
          const std::function<void(const dsp::slice&)>& take)
{
    std::vector<const void*> starts;
    for (const auto& antenna : samples) {
        starts.push_back(antenna.data());
    }
    while (first < end) {
        first += slicer.fill(starts, first, std::min(portion, end - first));
        if (slicer.full()) {
            take(slicer.finish());
            slicer.advance();
        }
    }
}

void on_every_instruction_set(const std::function<void()>& test)
{
    struct restore {
        ~restore() { dsp::kernels::restrict_instruction_set(""); }
    } const at_exit;
    for (const std::string& name : dsp::kernels::instruction_sets()) {
        INFO("instruction set ", name);
        dsp::kernels::restrict_instruction_set(name);
        test();
    }
}

} // namespace testing
