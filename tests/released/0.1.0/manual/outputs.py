import zmq

subscriber = zmq.Context().socket(zmq.SUB)
subscriber.subscribe("")
subscriber.connect("tcp://127.0.0.1:5556")
while True:
    print(subscriber.recv_json())
