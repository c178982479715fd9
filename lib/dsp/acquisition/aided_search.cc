#include "dsp/acquisition/aided_search.h"

#include <algorithm>
#include <cmath>

namespace gr::gnss_integrity::dsp {

namespace {

// Of a GPS satellite on the horizon: 930 m/s.
constexpr double largest_usual_doppler = 3.1e-6;
constexpr std::size_t fewest_for_a_clock = 3;
// A wider span than this was asked for by a receiver that moves fast, and is kept.
constexpr double usual_span_hz = 10e3;
// A tuner of its own may miss the carrier by a few hundred hertz.
constexpr double handover_span_hz = 500;
// One find may be a chance meeting of two skies.
constexpr std::size_t fewest_finds = 2;

} // namespace

std::optional<doppler_range> narrowed_range(const receiver_config& config,
                                            const std::vector<double>& doppler_shares)
{
    if (doppler_shares.size() < fewest_for_a_clock || config.doppler_span_hz > usual_span_hz) {
        return {};
    }
    const auto [lowest, highest] =
        std::minmax_element(doppler_shares.begin(), doppler_shares.end());
    const double spread = *highest - *lowest;
    if (spread > 2 * largest_satellite_doppler) {
        return {};
    }
    const double clock_error = std::max(largest_usual_doppler - spread / 2, 0.0);
    const double span_hz = (clock_error + largest_satellite_doppler) * config.carrier_hz;
    const double middle = (*lowest + *highest) / 2;
    if (span_hz < config.doppler_span_hz) {
        return doppler_range{middle * config.carrier_hz, span_hz};
    }
    // The user's span is the narrower, and goes around the smallest error that the clock may have.
    const double clock = std::clamp(0.0, middle - clock_error, middle + clock_error);
    return doppler_range{clock * config.carrier_hz, config.doppler_span_hz};
}

std::vector<search_request> handed_over(const receiver_config& config, const search_aid& aid)
{
    std::vector<search_request> requests;
    for (std::size_t index = 0; index < aid.prns.size(); ++index) {
        if (config.index_of(aid.prns[index]) < config.replicas.size()) {
            requests.push_back(
                {aid.prns[index], aid.doppler_shares[index] * config.carrier_hz, handover_span_hz});
        }
    }
    return requests;
}

search_result aided_survey(const receiver_config& config,
                           const snapshot& points,
                           const search_aid& aid,
                           const search_options& options)
{
    if (const auto requests = handed_over(config, aid); !requests.empty()) {
        auto result = search(config, points, requests, options);
        if (result.peaks.size() >= fewest_finds) {
            return result;
        }
    }
    auto requests = whole_sky(config, 0);
    search_result aided;
    if (const auto range = narrowed_range(config, aid.doppler_shares)) {
        for (search_request& request : requests) {
            request = {request.prn, range->centre_hz, range->span_hz};
        }
        aided = search(config, points, requests, options);
        const double margin_hz = range->span_hz - std::abs(range->centre_hz);
        if (aided.peaks.size() >= fewest_finds ||
            margin_hz > largest_usual_doppler * config.carrier_hz) {
            return aided;
        }
    }
    auto nominal = search(config, points, whole_sky(config, 0), options);
    return nominal.peaks.size() > aided.peaks.size() ? nominal : aided;
}

} // namespace gr::gnss_integrity::dsp
