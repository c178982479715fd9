#include "dsp/excision/tone_excision.h"

#include "dsp/math/fft.h"

#include <algorithm>
#include <array>
#include <functional>
#include <numeric>

namespace gr::gnss_integrity::dsp {

namespace {

constexpr float tone_over_median = 40;
constexpr int median_stride = 17;
// A strong satellite has lines above that too, but hundreds of them, and they must stay.
constexpr int most_tone_bins = 30;
constexpr float tone_over_lines = 3;
// Of all the power. No line of a code holds this much.
constexpr double strong_tone_share = 0.05;
constexpr int ringing_block = 256;
constexpr double ringing_over_median = 1.4;

/*! The median over the middle of the band, which a front end passes. */
float central_median(const std::vector<float>& power)
{
    std::vector<float> some;
    const int size = static_cast<int>(power.size());
    for (int bin = -size / 4; bin < size / 4; bin += median_stride) {
        some.push_back(power[(bin + size) % size]);
    }
    const auto middle = some.begin() + some.size() / 2;
    std::nth_element(some.begin(), middle, some.end());
    return *middle;
}

float level_of_lines(const std::vector<float>& power)
{
    std::array<float, most_tone_bins> highest{};
    std::partial_sort_copy(
        power.begin(), power.end(), highest.begin(), highest.end(), std::greater<>());
    return highest.back();
}

/*! A strong tone, once cut out, leaves bursts where it starts and ends. They would make peaks. */
void blank_ringing(snapshot& points)
{
    std::vector<double> power((points.size() + ringing_block - 1) / ringing_block);
    for (const auto& antenna : points.antennas) {
        for (int point = 0; point < points.size(); ++point) {
            power[point / ringing_block] += std::norm(antenna[point]);
        }
    }
    std::vector<double> ranked = power;
    const auto middle = ranked.begin() + ranked.size() / 2;
    std::nth_element(ranked.begin(), middle, ranked.end());
    for (auto& antenna : points.antennas) {
        for (int point = 0; point < points.size(); ++point) {
            if (power[point / ringing_block] > ringing_over_median * *middle) {
                antenna[point] = 0;
            }
        }
    }
}

} // namespace

snapshot without_tones(snapshot points, int period)
{
    const int size = (points.size() / period + 1) * period;
    fft forward(size, fft::forward);
    std::vector<volk::vector<cfloat>> spectra;
    // The same bins go from every antenna, so that signatures keep their proportions.
    std::vector<bool> is_tone(size);
    std::vector<float> power(size);
    bool strong_tone = false;
    for (const auto& antenna : points.antennas) {
        std::copy(antenna.begin(), antenna.end(), forward.input.begin());
        forward.execute();
        std::transform(forward.output.begin(), forward.output.end(), power.begin(), [](cfloat bin) {
            return std::norm(bin);
        });
        const float highest = *std::max_element(power.begin(), power.end());
        strong_tone = strong_tone || highest > strong_tone_share *
                                                   std::accumulate(power.begin(), power.end(), 0.0);
        float limit = tone_over_median * central_median(power);
        if (highest > limit && !strong_tone) {
            limit = std::max(limit, tone_over_lines * level_of_lines(power));
        }
        for (int bin = 0; highest > limit && bin < size; ++bin) {
            if (power[bin] > limit) {
                is_tone[bin] = true;
            }
        }
        spectra.push_back(forward.output);
    }
    // So many lines are a strong tone's skirts, or a signal with hardly any noise.
    const auto tones = std::count(is_tone.begin(), is_tone.end(), true);
    const bool many = tones > size / 100;
    if (tones == 0 || (many && !strong_tone)) {
        return points;
    }
    fft inverse(size, fft::inverse);
    for (std::size_t antenna = 0; antenna < spectra.size(); ++antenna) {
        for (int bin = 0; bin < size; ++bin) {
            inverse.input[bin] =
                is_tone[bin] ? 0 : spectra[antenna][bin] / static_cast<float>(size);
        }
        inverse.execute();
        std::copy_n(inverse.output.begin(), points.size(), points.antennas[antenna].begin());
    }
    if (many) {
        blank_ringing(points);
    }
    return points;
}

} // namespace gr::gnss_integrity::dsp
