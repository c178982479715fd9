#include "dsp/tracking/symbol_sync.h"

#include <doctest/doctest.h>

#include <cmath>
#include <random>

using namespace gr::gnss_integrity;

namespace {

constexpr int length = 20;

/*! Random bits whose edges lie at `edge`, in noise. */
struct bit_stream {
    bit_stream(int seed, double snr) : random(seed), snr(snr), bits(2000)
    {
        for (int& bit : bits) {
            bit = random() % 2 == 0 ? 1 : -1;
        }
    }

    void feed(dsp::symbol_sync& sync, int periods)
    {
        std::normal_distribution<double> noise(0, std::sqrt(0.5 / snr));
        for (const int end = period + periods; period < end; ++period) {
            const int bit = bits[(period - edge + length) / length];
            sync.add(period, polarity * bit + noise(random), snr);
        }
    }

    std::mt19937 random;
    double snr;
    std::vector<int> bits;
    int edge = 7;
    int polarity = 1;
    int period = 0;
};

} // namespace

TEST_CASE("symbol sync: at 28 dB-Hz it finds the edge within 3 s, and never a wrong one")
{
    for (int seed = 0; seed < 100; ++seed) {
        dsp::symbol_sync sync(length);
        bit_stream stream(seed, 0.63);
        for (int bit = 0; bit < 150; ++bit) {
            stream.feed(sync, length);
            REQUIRE(sync.edge().value_or(stream.edge) == stream.edge);
        }
        REQUIRE(sync.edge());
    }
}

TEST_CASE("symbol sync: symbols are numbered from the edge, across periods that are left out")
{
    dsp::symbol_sync sync(length);
    bit_stream stream(1, 30);
    stream.feed(sync, 1000);
    stream.period += 333;
    stream.feed(sync, 100);
    slot_observables observed{};
    sync.take_symbols(observed);
    REQUIRE(observed.symbol_count >= 4);
    for (int index = observed.symbol_count - 4; index < observed.symbol_count; ++index) {
        CHECK(observed.symbols[index] * stream.bits[observed.first_symbol + index + 1] > 0.8);
    }
}

TEST_CASE("symbol sync: a slip of half a cycle moves no edge, and a lost period does")
{
    dsp::symbol_sync sync(length);
    bit_stream stream(2, 30);
    stream.feed(sync, 1015);
    stream.polarity = -1;
    for (int bit = 0; bit < 50; ++bit) {
        stream.feed(sync, length);
        REQUIRE(sync.edge() == 7);
    }
    stream.edge = 6;
    stream.feed(sync, 50 * length);
    CHECK(sync.edge() == 6);
}

TEST_CASE("symbol sync: after a gap there is no edge until it is found again")
{
    dsp::symbol_sync sync(length);
    bit_stream stream(3, 30);
    stream.feed(sync, 1000);
    sync.restart();
    CHECK(!sync.edge());
    stream.feed(sync, 1000);
    CHECK(sync.edge() == 7);
}
