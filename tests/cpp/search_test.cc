#include "dsp/acquisition/search.h"
#include "simulated_receiver.h"

#include <doctest/doctest.h>

#include <limits>

using namespace testing;

namespace {

std::vector<dsp::slice>
slices_of(const receiver_config& config, const streams& samples, int portion)
{
    std::vector<dsp::slice> slices;
    dsp::slicer slicer(config);
    feed(slicer, samples, 0, samples[0].size(), portion, [&](const dsp::slice& piece) {
        slices.push_back(piece);
    });
    return slices;
}

dsp::snapshot snapshot_of(const receiver_config& config, const streams& samples)
{
    dsp::snapshot_builder builder(config, 0);
    for (const dsp::slice& piece : slices_of(config, samples, 4096)) {
        builder.add(piece);
    }
    return builder.take();
}

std::vector<dsp::peak> peaks_in(const receiver_config& config,
                                const streams& samples,
                                const dsp::search_options& options = {})
{
    return dsp::search(config, snapshot_of(config, samples), dsp::whole_sky(config, 0), options)
        .peaks;
}

} // namespace

TEST_CASE("slicer: portions do not matter")
{
    const auto config = make_config(2.047e6, 3);
    const auto samples = receive(config, {}, 0.0035);
    const auto whole = slices_of(config, samples, 100000);
    REQUIRE(whole.size() == 3);
    for (const int portion : {1, 2046, 2048}) {
        const auto cut = slices_of(config, samples, portion);
        REQUIRE(cut.size() == 3);
        CHECK(cut[2].first_sample == 2 * 2047);
        CHECK((cut[2].antennas == whole[2].antennas));
    }
}

TEST_CASE("slicer: DC, energy and clipping are those of plain sums")
{
    auto config = make_config(2.047e6, 1);
    config.full_scale = 3;
    auto samples = receive(config, {}, 0.001);
    cdouble mean = 0;
    int clipped = 0;
    for (cfloat& sample : samples[0]) {
        sample += cfloat(2, -1);
        mean += cdouble(sample) / 2047.0;
        for (const float part : {sample.real(), sample.imag()}) {
            clipped += std::abs(part) >= 0.99 * config.full_scale ? 1 : 0;
        }
    }
    double energy = 0;
    for (const cfloat sample : samples[0]) {
        energy += std::norm(cdouble(sample) - mean);
    }
    on_every_instruction_set([&] {
        const dsp::slice piece = slices_of(config, samples, 500).at(0);
        CHECK(std::abs(cdouble(piece.dc[0]) - mean) < 1e-4);
        CHECK(std::abs(cdouble(samples[0].back() - piece.antennas[0].back()) - mean) < 1e-4);
        CHECK(piece.energy[0] == doctest::Approx(energy).epsilon(1e-4));
        CHECK(piece.clipped[0] == clipped);
    });
}

TEST_CASE("slicer: a value that is not finite silences its antenna for one slice")
{
    using limits = std::numeric_limits<float>;
    const auto config = make_config(2e6, 2);
    for (const float wild : {limits::quiet_NaN(), limits::infinity(), limits::max()}) {
        auto samples = receive(config, {}, 0.004);
        samples[0][2005] = samples[0][4005] = samples[1][4005] = wild;
        const auto slices = slices_of(config, samples, 777);
        CHECK(slices[1].flags == 0);
        CHECK(slices[1].antennas[0][5] == cfloat());
        CHECK(slices[2].flags == frame_unusable);
        CHECK(slices[3].energy[0] == doctest::Approx(2000).epsilon(0.1));
    }
}

TEST_CASE("snapshot: a tone at the IF plus an offset becomes that offset")
{
    for (const double rate_hz : {2e6, 4.092e6, 12.3456789e6}) {
        auto config = make_config(rate_hz, 1);
        config.if_hz = 0.25 * rate_hz;
        const double tone_hz = 1e3;
        streams samples(1, std::vector<cfloat>(0.042 * rate_hz));
        for (std::size_t sample = 0; sample < samples[0].size(); ++sample) {
            samples[0][sample] =
                std::polar(1.0, dsp::two_pi * (config.if_hz + tone_hz) * sample / rate_hz);
        }
        const auto points = snapshot_of(config, samples);
        REQUIRE(points.size() == dsp::snapshot_size(config));
        const double point_s = config.epoch_s / dsp::snapshot_period(config);
        for (int point = 0; point < points.size(); point += 97) {
            const cdouble expected = std::polar(1.0, dsp::two_pi * tone_hz * point * point_s);
            REQUIRE(std::abs(cdouble(points.antennas[0][point]) - expected) < 0.01);
        }
    }
}

TEST_CASE("search: finds what is there, strongest first, on any number of threads")
{
    auto config = make_config(5e6, 2);
    config.if_hz = -1.1e6;
    const std::vector<satellite> sky{{3, -2210, 1022.8, 47}, {1, 870, 300.3, 40}};
    const auto samples = receive(config, sky, 0.041);
    for (const int threads : {1, 3}) {
        dsp::search_options options;
        options.threads = threads;
        const auto peaks = peaks_in(config, samples, options);
        REQUIRE(peaks.size() == sky.size());
        for (std::size_t index = 0; index < sky.size(); ++index) {
            const dsp::peak& found = peaks[index];
            const satellite& truth = sky[index];
            CHECK(found.prn == truth.prn);
            CHECK(std::abs(found.doppler_hz - truth.doppler_hz) < 15);
            CHECK(std::abs(std::remainder(found.code_phase_chips - truth.code_phase_chips, 1023)) <
                  0.15);
            CHECK(std::abs(found.cn0_dbhz - truth.cn0_dbhz) < 2);
            CHECK(std::abs(std::arg(found.signature[1] / found.signature[0]) - 1) < 0.2);
        }
    }
}

TEST_CASE("search: finds nothing in noise, in zeros or in too little")
{
    const auto config = make_config(2.5e6, 1);
    CHECK(peaks_in(config, receive(config, {}, 0.041)).empty());
    CHECK(peaks_in(config, {std::vector<cfloat>(102500)}).empty());
    for (const double seconds : {0.0, 0.001, 0.002, 0.003}) {
        CHECK(peaks_in(config, receive(config, {}, seconds)).empty());
    }
}

TEST_CASE("search: a survey widens to a large clock error")
{
    const auto config = make_config(2.5e6, 1);
    const auto samples = receive(config, {{2, 61e3, 17, 48}, {4, 59e3, 700, 46}}, 0.041);
    const auto peaks = dsp::survey(config, snapshot_of(config, samples), 0, {}).peaks;
    REQUIRE(peaks.size() == 2);
    CHECK(peaks[0].prn == 2);
    CHECK(std::abs(peaks[0].doppler_hz - 61e3) < 30);
}

TEST_CASE("search: a loss or a repeat of samples leaves one peak, the later")
{
    for (const int antennas : {1, 2}) {
        const auto config = make_config(2.046e6, antennas);
        const std::vector<satellite> sky{{3, -2210, 100, 49}, {1, 870, 600, 44}};
        const auto whole = receive(config, sky, 0.043);
        for (const int at : {2500, 7000, 15000, 21000}) {
            for (const int lost : {9, 1000, -700}) {
                auto samples = whole;
                for (std::size_t antenna = 0; antenna < samples.size(); ++antenna) {
                    samples[antenna].resize(at);
                    samples[antenna].insert(samples[antenna].end(),
                                            whole[antenna].begin() + at + lost,
                                            whole[antenna].end());
                }
                dsp::search_options options;
                options.peaks_per_prn = lost > 0 ? 2 : 1;
                const auto peaks = peaks_in(config, samples, options);
                REQUIRE(peaks.size() == 2);
                for (const dsp::peak& found : peaks) {
                    const double true_chips = (found.prn == 3 ? 100 : 600) + lost / 2.0;
                    CHECK(std::abs(std::remainder(found.code_phase_chips - true_chips, 1023)) <
                          0.3);
                    CHECK(!found.ended);
                    CHECK(std::abs(found.start_s - at / 2.046e6) < 0.002);
                }
            }
        }
    }
}

TEST_CASE("search: a peak that is gone by the end says so")
{
    const auto config = make_config(2.046e6, 1);
    auto samples = receive(config, {{2, 1500, 17, 46}}, 0.043);
    samples[0].erase(samples[0].begin() + 70000, samples[0].begin() + 70500);
    const auto peaks = peaks_in(config, samples);
    REQUIRE(peaks.size() == 1);
    CHECK(peaks[0].ended);
}

TEST_CASE("search: two signals of a PRN are told apart by delay or by Doppler")
{
    const auto config = make_config(2.046e6, 1);
    dsp::search_options options;
    options.peaks_per_prn = 2;
    const satellite first{2, 1240, 17, 46};
    CHECK(peaks_in(config, receive(config, {first}, 0.041), options).size() == 1);
    for (const satellite& second : {satellite{2, 1240, 20, 40}, satellite{2, -900, 17, 43}}) {
        CHECK(peaks_in(config, receive(config, {first, second}, 0.041), options).size() == 2);
    }
}
