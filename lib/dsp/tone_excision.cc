#include "tone_excision.h"

#include "fft.h"

#include <algorithm>

namespace gr::gnss_integrity::dsp {

namespace {

// Above the lines of the strongest satellite's own spectrum.
constexpr float tone_over_median = 40;
constexpr int median_stride = 17;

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

} // namespace

snapshot without_tones(const snapshot& points, int period)
{
    snapshot cleaned = points;
    const int size = (points.size() / period + 1) * period;
    fft forward(size, fft::forward);
    fft inverse(size, fft::inverse);
    std::vector<volk::vector<cfloat>> spectra;
    // The same bins go from every antenna, so that signatures keep their proportions.
    std::vector<bool> is_tone(size);
    std::vector<float> power(size);
    for (const auto& antenna : points.antennas) {
        std::copy(antenna.begin(), antenna.end(), forward.input.begin());
        forward.execute();
        std::transform(forward.output.begin(), forward.output.end(), power.begin(), [](cfloat bin) {
            return std::norm(bin);
        });
        const float limit = tone_over_median * central_median(power);
        for (int bin = 0; bin < size; ++bin) {
            if (power[bin] > limit) {
                is_tone[bin] = true;
            }
        }
        spectra.push_back(forward.output);
    }
    // So many lines are a signal with hardly any noise, as from a simulator.
    const auto tones = std::count(is_tone.begin(), is_tone.end(), true);
    if (tones == 0 || tones > size / 100) {
        return cleaned;
    }
    for (std::size_t antenna = 0; antenna < spectra.size(); ++antenna) {
        for (int bin = 0; bin < size; ++bin) {
            inverse.input[bin] =
                is_tone[bin] ? 0 : spectra[antenna][bin] / static_cast<float>(size);
        }
        inverse.execute();
        std::copy_n(inverse.output.begin(), points.size(), cleaned.antennas[antenna].begin());
    }
    return cleaned;
}

} // namespace gr::gnss_integrity::dsp
