<?xml version="1.0" encoding="UTF-8"?>
<scenario name="Call, hold by re-INVITE, resume by UPDATE, and ask for an offer">
  <send retrans="500"><![CDATA[
    {{template "invite" 1}}
    {{- template "sdp" 1}}

  ]]></send>
  <recv response="100" optional="true"/>
  <recv response="180"/>
  <recv response="200" rrs="true"/>
  {{template "ack" 1}}
  <send retrans="500"><![CDATA[
    INVITE{{template "later"}}
    CSeq: 2 INVITE
    {{- template "sdp" 2}}
    a=sendonly

  ]]></send>
  <recv response="100" optional="true"/>
  <recv response="200">
    <action>
      <ereg search_in="body" regexp="a=recvonly" check_it="true" assign_to="checked"/>
    </action>
  </recv>
  {{template "ack" 2}}
  <send retrans="500"><![CDATA[
    UPDATE{{template "later"}}
    CSeq: 3 UPDATE
    Supported: timer
    Session-Expires: 600
    {{- template "sdp" 3}}

  ]]></send>
  <recv response="200">
    <action>
      <ereg search_in="body" regexp="a=sendrecv" check_it="true" assign_to="checked"/>
      <ereg search_in="hdr" header="Session-Expires:" regexp="600;refresher=uac" check_it="true" assign_to="checked"/>
    </action>
  </recv>
  <send retrans="500"><![CDATA[
    INVITE{{template "later"}}
    CSeq: 4 INVITE
    {{- template "empty"}}]]></send>
  <recv response="100" optional="true"/>
  <recv response="200">
    <action>
      <ereg search_in="body" regexp="m=audio" check_it="true" assign_to="checked"/>
    </action>
  </recv>
  <send><![CDATA[
    ACK{{template "later"}}
    CSeq: 4 ACK
    {{- template "sdp" 3}}

  ]]></send>
  {{template "bye" 5}}
</scenario>
