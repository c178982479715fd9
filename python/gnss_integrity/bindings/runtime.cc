// What running a flowgraph needs, and GNU Radio's own bindings lack.

#include <gnuradio/hier_block2.h>
#include <gnuradio/logger.h>

#include <pybind11/pybind11.h>
#include <spdlog/sinks/base_sink.h>

#include <map>
#include <mutex>

namespace py = pybind11;

namespace {

/*! GNU Radio tells of an exception in a block's thread only in its log. */
class thread_error_sink final : public spdlog::sinks::base_sink<std::mutex>
{
public:
    std::map<int64_t, std::string> latest()
    {
        const std::lock_guard lock(mutex_);
        return d_messages;
    }

private:
    static constexpr int kept_messages = 64;

    void sink_it_(const spdlog::details::log_msg& message) override
    {
        const std::string logger(message.logger_name.data(), message.logger_name.size());
        if (logger == "thread_body_wrapper" && message.level >= spdlog::level::err) {
            d_messages.erase(d_count - kept_messages);
            d_messages[d_count++].assign(message.payload.data(), message.payload.size());
        }
    }
    void flush_() override {}

    std::map<int64_t, std::string> d_messages;
    int64_t d_count = 0;
};

/*! As `msg_connect` from a hierarchy's own port, but that would make it own itself for ever. */
void forward_messages(const gr::basic_block_sptr& whole,
                      const std::string& port,
                      const gr::basic_block_sptr& part)
{
    const gr::basic_block_sptr not_owning(gr::basic_block_sptr(), whole.get());
    dynamic_cast<gr::hier_block2&>(*whole).msg_connect(not_owning, port, part, port);
}

} // namespace

void bind_runtime(py::module& module)
{
    module.def("forward_messages", &forward_messages);
    module.def("dot_graph", &gr::dot_graph);
    const auto sink = std::make_shared<thread_error_sink>();
    gr::logging::singleton().add_default_sink(sink);
    module.def("thread_errors", [sink] {
        // A driver's message need not be UTF-8.
        py::dict numbered;
        for (const auto& [number, message] : sink->latest()) {
            numbered[py::int_(number)] = py::bytes(message);
        }
        return numbered;
    });
}
