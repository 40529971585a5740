// Runs tasks on a fixed number of threads, each task in steps that wait for the steps of others.
// A step reads only what finished steps wrote, so no result depends on the threads or their timing.
#pragma once

#include <atomic>
#include <chrono>
#include <condition_variable>
#include <cstdint>
#include <exception>
#include <memory>
#include <mutex>
#include <thread>
#include <vector>

namespace mvrc {

class Task {
 public:
  // Analysis goes first, since Python waits for it before it can hand out more pictures.
  enum class Kind : uint8_t { kAnalysis, kCoding };

  Task(Kind kind, int steps) : kind_(kind), steps_(steps) {}
  Task(const Task&) = delete;
  Task& operator=(const Task&) = delete;
  virtual ~Task() = default;

  [[nodiscard]] int steps() const { return steps_; }
  [[nodiscard]] double seconds() const;  // with those of its helpers

  // Keeps `input` alive until this task ends. Step s then waits for its first s + lead steps.
  void depend_on(std::shared_ptr<Task> input, int lead = kWhole) {
    inputs_.push_back({std::move(input), lead});
  }
  // A task that does part of this one's work, and is submitted and cancelled with it.
  void add_helper(std::shared_ptr<Task> helper) { helpers_.push_back(std::move(helper)); }

 protected:
  virtual void run_step(int step) = 0;

 private:
  friend class Scheduler;
  static constexpr int kWhole = 1 << 20;

  struct Input {
    std::shared_ptr<Task> task;
    int lead;
  };

  [[nodiscard]] bool ready() const;

  Kind kind_;
  int steps_;
  int done_ = 0;
  int id_ = 0;
  bool running_ = false;
  bool cancelled_ = false;
  double seconds_ = 0;
  std::vector<Input> inputs_;
  std::vector<std::shared_ptr<Task>> helpers_;
};

// What the caller did, in order, with the time of each step of each task that it started.
struct Trace {
  struct TaskRecord {
    bool analysis;
    std::vector<std::pair<int, int>> inputs;  // task and lead
    std::vector<double> step_seconds;
  };
  struct CallerEvent {
    bool waits;  // for the task; otherwise it submits it
    int task;
    double seconds_before;  // of the caller's own work since its last event
  };
  std::vector<TaskRecord> tasks;
  std::vector<CallerEvent> events;
};

class Scheduler {
 public:
  // The caller counts as one of the threads: it works while it waits.
  Scheduler(int threads, bool tracing);
  Scheduler(const Scheduler&) = delete;
  Scheduler& operator=(const Scheduler&) = delete;
  ~Scheduler() { stop(); }

  void submit(const std::shared_ptr<Task>& task);
  // Throws what any task threw.
  void wait(const Task& task);
  [[nodiscard]] bool has_finished(const Task& task);
  // Drops a task's remaining steps. The tasks that depend on it must be cancelled first.
  void cancel(Task& task);
  void stop();
  [[nodiscard]] Trace trace();

 private:
  using Lock = std::unique_lock<std::mutex>;
  using Clock = std::chrono::steady_clock;

  template <class Finished>
  void work_until(Lock& lock, Finished finished);
  void await_change(Lock& lock);
  void announce_change();
  void enqueue(const std::shared_ptr<Task>& task);
  void run_one_step(Lock& lock, Task& task);
  void retire(Task& task);
  void record_event(bool waits, const Task& task);

  std::mutex mutex_;
  std::condition_variable changed_;
  std::atomic<uint32_t> changes_ = 0;
  bool polling_ = false;
  std::vector<std::shared_ptr<Task>> queue_;  // by kind, then by age
  std::vector<std::thread> workers_;
  std::exception_ptr failure_;
  bool stopping_ = false;
  bool tracing_;
  int submitted_ = 0;
  Trace trace_;
  Clock::time_point last_event_ = Clock::now();
};

}  // namespace mvrc
