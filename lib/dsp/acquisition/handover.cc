#include "dsp/acquisition/handover.h"

#include <chrono>

namespace gr::gnss_integrity::dsp {

namespace {

// Far more than the buffers let one band run ahead of the other.
constexpr double kept_s = 30;
constexpr std::chrono::milliseconds poll{50};

} // namespace

void handover::publish(double time_s, search_aid aid)
{
    const std::lock_guard lock(d_mutex);
    d_skies.emplace_back(time_s, std::move(aid));
    while (d_skies.front().first < time_s - kept_s) {
        d_skies.pop_front();
    }
    d_changed.notify_all();
}

void handover::close()
{
    const std::lock_guard lock(d_mutex);
    d_closed = true;
    d_changed.notify_all();
}

search_aid handover::at(double time_s, const std::function<bool()>& give_up)
{
    std::unique_lock lock(d_mutex);
    while (!d_closed && (d_skies.empty() || d_skies.back().first < time_s) && !give_up()) {
        d_changed.wait_for(lock, poll);
    }
    while (d_skies.size() > 1 && d_skies.front().first < time_s) {
        d_skies.pop_front();
    }
    return d_skies.empty() ? search_aid{} : d_skies.front().second;
}

} // namespace gr::gnss_integrity::dsp
