#include "dsp/tracking/sky_tracker.h"
#include "simulated_receiver.h"

#include <doctest/doctest.h>

#include <chrono>
#include <cstring>
#include <limits>
#include <thread>

using namespace testing;

namespace {

constexpr double rate_hz = 2.5e6;
constexpr int frame_samples = 50000;
constexpr satellite strong{2, 1234, 511.3, 50};
constexpr satellite weaker{4, -2100, 40.8, 46};

const streams& clean_sky()
{
    static const streams samples = receive(make_config(rate_hz, 2), {strong, weaker}, 0.6);
    return samples;
}

class bank
{
public:
    explicit bank(bool live = false, const receiver_config& settings = make_config(rate_hz, 2))
        : config(settings), slicer(config), tracker({config}, live)
    {
    }

    void play(const streams& samples, int first, int end, int portion = 4096)
    {
        feed(slicer, samples, first, end, portion, [&](const auto& piece) { tracker.add(piece); });
    }

    void play_to_end(const streams& samples, int first = 0, int portion = 4096)
    {
        play(samples, first, samples[0].size(), portion);
        if (!slicer.empty()) {
            tracker.add(slicer.finish());
        }
        tracker.finish();
    }

    frame_header header(int frame) const { return read<frame_header>(frame, 0); }

    /*! The satellite's status, or that of an idle slot. */
    slot_status status(int frame, int prn) const
    {
        for (int slot = 0; slot < config.slot_count; ++slot) {
            const auto found = read<slot_status>(
                frame, frame_layout(config).slots_offset + slot * sizeof(slot_status));
            if (found.prn == prn) {
                return found;
            }
        }
        return {};
    }

    void check_tracking(int frame, const satellite& truth) const
    {
        INFO("frame ", frame, ", PRN ", truth.prn);
        const slot_status found = status(frame, truth.prn);
        const double chips =
            truth.code_phase_chips + header(frame).time_s * config.chip_rate_hz() *
                                         (1 + truth.doppler_hz / config.carrier_hz);
        CHECK(found.state == slot_locked);
        CHECK(std::abs(found.doppler_hz - truth.doppler_hz) < 10);
        CHECK(std::abs(std::remainder(found.code_phase_chips - chips, config.code_chips)) < 0.1);
        CHECK(std::abs(found.cn0_dbhz - truth.cn0_dbhz) < 2);
    }

    bool taps_are_finite() const
    {
        const frame_layout layout(config);
        for (std::size_t frame = 0; frame < tracker.frames().size(); ++frame) {
            for (auto byte = layout.spectrum_offset; byte < layout.item_bytes; byte += 4) {
                if (!std::isfinite(read<float>(frame, byte))) {
                    return false;
                }
            }
        }
        return true;
    }

    receiver_config config;
    dsp::slicer slicer;
    dsp::sky_tracker tracker;

private:
    template <typename Value>
    Value read(int frame, std::size_t offset) const
    {
        Value value;
        std::memcpy(&value, &tracker.frames().at(frame).at(offset), sizeof(value));
        return value;
    }
};

} // namespace

TEST_CASE("sky tracker: a replay tracks from the first frame, whatever the portions")
{
    bank whole;
    bank pieces;
    whole.play_to_end(clean_sky());
    pieces.play_to_end(clean_sky(), 0, 333);
    REQUIRE(whole.tracker.frames().size() == 31);
    CHECK(whole.status(0, strong.prn).valid_epochs != 0);
    whole.check_tracking(29, strong);
    whole.check_tracking(29, weaker);
    CHECK(whole.status(29, 1).state == slot_idle);
    CHECK(whole.header(29).flags == 0);
    CHECK(whole.header(30).flags == frame_last);
    CHECK((whole.tracker.frames() == pieces.tracker.frames()));
}

TEST_CASE("sky tracker: coasts over a marked gap")
{
    constexpr int lost = 77777;
    bank replay;
    replay.play(clean_sky(), 0, 10 * frame_samples + 123);
    replay.slicer.interrupt(frame_gap, lost);
    replay.play_to_end(clean_sky(), 10 * frame_samples + 123 + lost);
    CHECK(replay.header(10).flags == frame_gap);
    CHECK(replay.header(10).lost_s == doctest::Approx(lost / rate_hz));
    replay.check_tracking(27, strong);
    CHECK(replay.status(27, strong.prn).track == replay.status(9, strong.prn).track);
}

TEST_CASE("sky tracker: lets go after a gap that is backwards or very long")
{
    for (const double lost : {-5000.0, 1e7, 1e18}) {
        bank replay;
        replay.play(clean_sky(), 0, 5 * frame_samples);
        replay.slicer.interrupt(frame_gap, lost);
        replay.play(clean_sky(), 5 * frame_samples, 12 * frame_samples);
        CHECK(replay.status(4, strong.prn).state == slot_locked);
        CHECK(replay.status(5, strong.prn).state == slot_idle);
    }
}

TEST_CASE("sky tracker: notices an unmarked gap")
{
    bank replay;
    replay.play(clean_sky(), 0, 10 * frame_samples);
    replay.play(clean_sky(), 10 * frame_samples + 1000, 14 * frame_samples);
    CHECK((replay.header(10).flags & frame_vanished) != 0);
}

TEST_CASE("sky tracker: recovers from zeros and from values that are not finite")
{
    using limits = std::numeric_limits<float>;
    for (const float value : {0.0F, limits::quiet_NaN(), limits::infinity(), limits::max()}) {
        INFO("value ", value);
        streams samples = clean_sky();
        for (auto& antenna : samples) {
            std::fill_n(&antenna[10 * frame_samples + 100], 2 * frame_samples, value);
        }
        bank replay;
        replay.play_to_end(samples);
        CHECK((replay.header(11).flags & frame_unusable) != 0);
        CHECK(replay.taps_are_finite());
        replay.check_tracking(29, strong);
    }
}

TEST_CASE("sky tracker: works at any scale of the samples")
{
    for (const float scale : {1e-7F, 1e9F}) {
        INFO("scale ", scale);
        streams samples = clean_sky();
        for (auto& antenna : samples) {
            for (cfloat& sample : antenna) {
                sample *= scale;
            }
        }
        bank replay;
        replay.play(samples, 0, 15 * frame_samples);
        replay.check_tracking(14, strong);
    }
}

TEST_CASE("sky tracker: input that is empty, short or silent ends in one last frame")
{
    for (const bool live : {false, true}) {
        for (const int count : {0, 1, 2499, 2500, 7501, frame_samples + 1, 3 * frame_samples}) {
            INFO(count, " samples, live ", live);
            const auto config = make_config(rate_hz, 2);
            for (const streams& samples : {receive(config, {strong}, count / rate_hz),
                                           streams(2, std::vector<cfloat>(count))}) {
                bank run(live);
                run.play_to_end(samples);
                const int last = count / frame_samples;
                REQUIRE(run.tracker.frames().size() == last + 1);
                CHECK((run.header(last).flags & frame_last) != 0);
                CHECK(run.header(last).time_s + run.header(last).duration_s ==
                      doctest::Approx(count / rate_hz));
                CHECK(run.taps_are_finite());
            }
        }
    }
}

TEST_CASE("sky tracker: the largest array, and a long code")
{
    for (const auto& config : {make_config(rate_hz, 8, 127), make_config(24e6, 1, 11, 10230)}) {
        bank replay(false, config);
        replay.play_to_end(receive(config, {strong}, 0.1));
        replay.check_tracking(4, strong);
    }
}

TEST_CASE("sky tracker: live, frames leave at once and satellites join when found")
{
    // Whole code periods and carrier cycles, so that the samples can be played in a loop.
    constexpr satellite still{2, 0, 511.3, 50};
    bank live(true);
    const streams loop = receive(live.config, {still}, 0.2);
    int frame = 0;
    for (int locked = 0; locked < 10 && frame < 3000; ++frame) {
        const int first = frame % 10 * frame_samples;
        live.play(loop, first, first + frame_samples);
        REQUIRE(live.tracker.frames().size() == frame + 1);
        locked += live.status(frame, still.prn).state == slot_locked ? 1 : 0;
        std::this_thread::sleep_for(std::chrono::milliseconds(10));
    }
    CHECK(live.status(0, still.prn).state == slot_idle);
    live.check_tracking(frame - 1, still);
}
