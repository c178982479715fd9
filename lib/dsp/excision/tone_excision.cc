#include "dsp/excision/tone_excision.h"

#include "dsp/input/spectrum.h"

#include <algorithm>
#include <numeric>

namespace gr::gnss_integrity::dsp {

namespace {

constexpr float tone_over_median = 40;
constexpr int median_stride = 17;
// A strong satellite has lines above that too, one in every cycle a period, and they must stay.
// Derived: their powers are exponential, so one in 16,000 exceeds 14 times their median.
constexpr float tone_over_lines = 14;
constexpr int lines_a_band = 64;
// Derived: the highest of the 40 bins of noise between two lines.
constexpr float noise_lines_over_median = 6;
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
    return upper_median(some);
}

/*! Marks the bins that stand over the noise, and over the code lines around them. */
void mark_tones(const std::vector<float>& power, int line_spacing, std::vector<bool>& is_tone)
{
    const float median = central_median(power);
    const auto size = static_cast<int>(power.size());
    const int band = lines_a_band * line_spacing;
    std::vector<float> lines;
    for (int first = 0; first < size; first += band) {
        const int end = std::min(first + band, size);
        lines.clear();
        for (int bin = first; bin < end; bin += line_spacing) {
            lines.push_back(*std::max_element(&power[bin], &power[bin] + line_spacing));
        }
        // A strong tone's skirts are as high between the lines, and have to go with it.
        std::vector<float> between;
        for (int bin = first; bin < end; bin += median_stride) {
            between.push_back(power[bin]);
        }
        const float code_lines =
            upper_median(lines) - noise_lines_over_median * upper_median(between);
        const float limit =
            tone_over_median * median + tone_over_lines * std::max(code_lines, 0.0F);
        for (int bin = first; bin < end; ++bin) {
            is_tone[bin] = is_tone[bin] || power[bin] > limit;
        }
    }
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
        if (highest > tone_over_median * central_median(power)) {
            mark_tones(power, size / period, is_tone);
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
