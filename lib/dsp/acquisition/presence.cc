#include "dsp/acquisition/presence.h"

#include <algorithm>
#include <cmath>
#include <numeric>
#include <utility>

namespace gr::gnss_integrity::dsp {

namespace {

// Of a peak's own power: less is its absence. Chosen; checked by tests/cpp/search_test.cc.
constexpr double present_share = 0.25;
// A log-likelihood ratio that a steady peak reaches about once in a million. Derived.
constexpr double sure_absence = 12;
// Of a snapshot. A shorter overlap is too noisy to tell. Chosen; checked as above.
constexpr double shortest_overlap_share = 0.1;

} // namespace

presence::presence(std::vector<double> epoch_snrs) : d_snrs(std::move(epoch_snrs)), d_end(epochs())
{
    // The rectangle that fits best, by least squares.
    double best = 0;
    for (int first = 0; first < epochs(); ++first) {
        double sum = 0;
        for (int end = first + 1; end <= epochs(); ++end) {
            sum += d_snrs[end - 1];
            const double explained = sum * std::abs(sum) / (end - first);
            if (explained > best) {
                best = explained;
                d_first = first;
                d_end = end;
            }
        }
    }
}

double presence::mean_snr(int first, int end) const
{
    return std::accumulate(d_snrs.begin() + first, d_snrs.begin() + end, 0.0) / (end - first);
}

bool presence::is_absent(int first, int end) const
{
    if (first >= end) {
        return false;
    }
    const double level = mean_snr(d_first, d_end);
    const double left = std::max(mean_snr(first, end), 0.0);
    return left < present_share * level &&
           (end - first) * std::pow(std::sqrt(level) - std::sqrt(left), 2) > sure_absence;
}

int presence::first_epoch() const
{
    return is_absent(0, d_first) ? d_first : 0;
}

int presence::end_epoch() const
{
    return is_absent(d_end, epochs()) ? d_end : epochs();
}

bool presence::overlaps(const presence& other) const
{
    const bool is_shorter = d_end - d_first <= other.d_end - other.d_first;
    const presence& shorter = is_shorter ? *this : other;
    const presence& longer = is_shorter ? other : *this;
    // The epochs of two peaks do not line up, so both may have a part in those at a break.
    const int first = shorter.d_first + static_cast<int>(shorter.d_first > 0);
    const int end = std::min(shorter.d_end - static_cast<int>(shorter.d_end < shorter.epochs()),
                             longer.epochs());
    return end - first >= std::max(shortest_overlap_share * epochs(), 1.0) &&
           longer.mean_snr(first, end) >
               present_share * longer.mean_snr(longer.d_first, longer.d_end);
}

} // namespace gr::gnss_integrity::dsp
