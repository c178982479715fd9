#include "dsp/alignment/offset_search.h"

#include "dsp/acquisition/search.h"

#include <algorithm>
#include <cmath>
#include <map>
#include <set>

namespace gr::gnss_integrity::dsp {

namespace {

// The limits in this file are chosen; checked by benchmarks/field.py.
// Enough to find a satellite of 40 dB-Hz.
constexpr double whole_sky_effort = 0.3;
// A fainter find may be the cross-correlation peak of a satellite that was not searched for.
constexpr double weakest_cn0_dbhz = 35;
constexpr double same_doppler_hz = 40;
constexpr double same_delay_chips = 0.12;
// An echo or a spoofer can move a peak this far on one antenna and not on the next.
constexpr double near_delay_chips = 0.6;

int satellites_among(const std::vector<peak>& peaks)
{
    std::set<int> prns;
    for (const peak& found : peaks) {
        prns.insert(found.prn);
    }
    return static_cast<int>(prns.size());
}

std::vector<peak> without_faint(std::vector<peak> peaks)
{
    const auto faint = [](const peak& found) { return found.cn0_dbhz < weakest_cn0_dbhz; };
    peaks.erase(std::remove_if(peaks.begin(), peaks.end(), faint), peaks.end());
    return peaks;
}

} // namespace

std::vector<peak> search_antenna(receiver_config config,
                                 const snapshot& points,
                                 int antenna,
                                 const std::vector<peak>& tracked)
{
    config.antenna_count = 1;
    snapshot alone;
    alone.antennas = {points.antennas[antenna]};
    std::vector<search_request> requests;
    requests.reserve(tracked.size());
    for (const peak& signal : tracked) {
        requests.push_back({signal.prn, signal.doppler_hz, 0});
    }
    search_options options;
    // Under a spoofer, the stronger of two peaks is not the same one on every antenna.
    options.peaks_per_prn = 2;
    auto peaks = without_faint(search(config, alone, requests, options).peaks);
    if (2 * satellites_among(peaks) >= satellites_among(without_faint(tracked))) {
        return peaks;
    }
    options.effort = whole_sky_effort;
    requests = whole_sky(config, sky_centre_hz(config, tracked));
    auto others = without_faint(search(config, alone, requests, options).peaks);
    return others.size() > peaks.size() ? others : peaks;
}

sky_match match_skies(const receiver_config& config,
                      const std::vector<peak>& peaks,
                      const std::vector<peak>& reference)
{
    std::vector<std::pair<int, double>> delays_chips;
    double doppler_hz = 0;
    for (const peak& own : peaks) {
        for (const peak& other : reference) {
            if (own.prn == other.prn &&
                std::abs(own.doppler_hz - other.doppler_hz) < same_doppler_hz) {
                const double chips = other.code_phase_chips - own.code_phase_chips;
                delays_chips.emplace_back(own.prn, std::remainder(chips, config.code_chips));
                doppler_hz = own.doppler_hz;
            }
        }
    }
    const auto around = [&](double centre_chips, double reach_chips) {
        std::map<int, double> excess_by_prn;
        for (const auto& [prn, chips] : delays_chips) {
            const double excess = std::remainder(chips - centre_chips, config.code_chips);
            if (std::abs(excess) < reach_chips) {
                excess_by_prn[prn] = excess;
            }
        }
        return excess_by_prn;
    };
    // Of delays that fit equally well, the shortest wins.
    std::sort(delays_chips.begin(), delays_chips.end(), [](const auto& a, const auto& b) {
        return std::abs(a.second) < std::abs(b.second);
    });
    sky_match match;
    match.heard = std::min(satellites_among(peaks), satellites_among(reference));
    int most_agreeing = 1;
    for (const auto& candidate : delays_chips) {
        double chips = candidate.second;
        match.near = std::max<int>(match.near, around(chips, near_delay_chips).size());
        const auto agreeing = around(chips, same_delay_chips);
        const auto count = static_cast<int>(agreeing.size());
        if (count > most_agreeing && 3 * count >= 2 * match.heard) {
            most_agreeing = count;
            for (const auto& entry : agreeing) {
                chips += entry.second / count;
            }
            match.delay_samples =
                chips * config.samples_per_chip() / code_rate_ratio(config, doppler_hz);
        }
    }
    return match;
}

} // namespace gr::gnss_integrity::dsp
